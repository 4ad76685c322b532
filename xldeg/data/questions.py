"""A refusal that has a few possible answers, so that a terminal or the ribbon can offer them."""

from xldeg.errors import XldegError

Answer = dict[str, str]  # flags, without their hyphens, and their values
MOST_ANSWERS = 8


def as_flags(answer: Answer) -> str:
    return " ".join(f'--{flag} "{value}"' for flag, value in answer.items())


class Question(XldegError):
    def __init__(self, doubt: str, answers: list[Answer], how: str = "Choose with") -> None:
        more = ", and so on" if len(answers) > MOST_ANSWERS else ""
        super().__init__(f"{doubt} {how} {', or '.join(map(as_flags, answers[:MOST_ANSWERS]))}{more}.")
        self.doubt, self.answers = doubt, answers
