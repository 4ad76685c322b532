"""A refusal that has a few possible answers, so that a terminal or the ribbon can offer them."""

from xldeg.errors import XldegError

Answer = dict[str, str]  # flags, without their hyphens, and their values
MOST_ANSWERS = 8  # that are offered; more would not be read, or fit a dialog


def as_flags(answer: Answer) -> str:
    return " ".join(f'--{flag} "{value}"' for flag, value in answer.items())


class Question(XldegError):
    """`problem` says what could not be decided. The message adds `how` and the answers, as flags."""

    def __init__(self, problem: str, answers: list[Answer], how: str = "Choose with") -> None:
        more = ", and so on" if len(answers) > MOST_ANSWERS else ""
        super().__init__(f"{problem} {how} {', or '.join(map(as_flags, answers[:MOST_ANSWERS]))}{more}.")
        self.problem = problem
        self.answers = answers
