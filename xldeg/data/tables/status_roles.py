"""Which column of a table of life data tells the failures from the survivors, and in what words."""

from functools import partial
from itertools import combinations

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.rearranged import derived_column
from xldeg.data.cells.text import marks_missing
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import COUNT, MODE, REMARK, STATUS, TIME, is_word, says
from xldeg.data.modes import NO_FAULT
from xldeg.data.questions import Question
from xldeg.data.statuses import (
    describes_failure,
    heads_failures,
    holds_statuses,
    is_status,
    is_yes,
    legend_says_one_failed,
    says_failed,
)
from xldeg.data.tables import rules
from xldeg.data.tables.columns import count_distinct, headed, is_whole, only_candidate
from xldeg.data.tables.mapping import Flags
from xldeg.data.tables.shapes.life_tables import TO
from xldeg.data.tables.shapes.spans import failure_dates
from xldeg.data.tables.table import NONE, SheetTable
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import counted, listing

_STATUS = rf"fail\w*|{STATUS}|event|cens\w*|susp\w*|f s|survived|delta|run ?outs?|ausgefallen"
_STILL = (
    r"still|not|no|suspended|censored|survived|run ?out|"
    r"noch|kein|ohne|ainda|sem|nao|aun|sin|sans|encore|senza"
)
UPPER = rf"{TO}|right|high|^r$|stop|until(?! fail)|found( failed)?"
_OUTCOME = (
    rf"{STATUS}|results?|finding|outcome|verdict|fate|ergebnis|befund|resultat|resultado|risultato|esito"
)
_MOST_WORDS = 6  # in a status; each is a choice in the question
_SHORT = 4  # letters; so short a remark may be a code that only looks like a word
_TIED = 3  # rows at the longest time that show a test to have been stopped


def named_failures(table: SheetTable, text: str) -> tuple[int, Cells] | None:
    """Reads a flag such as `Result=seized,leaking`: the column, and 1 in each row that holds one of those
    words.
    """
    if "=" not in text or any(text.strip().casefold() in name.casefold() for name in table.names):
        return None
    name, _, given = text.rpartition("=")
    column = table.one(name.strip(), "--failed")
    cells = table.column(column)
    cells.refuse_any(cells.kinds == Kind.ERROR)
    labels, codes = cells.coded()
    folded = [label.casefold() for label in labels]
    wanted = [" ".join(word.casefold().split()) for word in given.split(",")]
    if (whole := " ".join(given.casefold().split())) in folded:
        wanted = [whole]
    if absent := [word for word in wanted if word not in folded]:
        raise XldegError(
            f'--failed: no row has "{absent[0]}" under {table.titles([column])}. '
            f"There are {listing(labels, 8)}."
        )
    marks = np.array([*(label in wanted for label in folded), False])[codes]
    return column, derived_column(np.where(table.body.filled.any(1), marks, np.nan), cells, "failed")


def _few_words(cells: Cells, rows: Array) -> list[str]:
    """The few words, or two codes, that a column holds in these rows; none if it holds anything else."""
    two_codes = count_distinct(cells) == 2 and (cells.numbers[rows] <= _MOST_WORDS).all() and is_whole(cells)
    if (
        not rows.any()
        or count_distinct(cells) > _MOST_WORDS
        or not (two_codes or (cells.kinds[rows] == Kind.TEXT).all())
    ):
        return []
    return cells.only(rows).coded()[0]


def _stopped_together(marked: Array, times: Array) -> bool:
    """Whether the marked rows alone share the longest time, as the survivors of a test do."""
    longest = times == np.nanmax(times)
    ties = int(longest.sum())
    return bool(marked[longest].all() and (ties >= _TIED or ties == marked.sum() > 1))


def _which_failed(table: SheetTable, column: int, labels: list[str], why: str) -> Question:
    """The question which of a status column's words mark a failure, with each possible answer."""
    failing = [label for label in labels if describes_failure(label)]
    unknown = [label for label in labels if describes_failure(label) is None]
    choices = [[*failing, *more] for size in range(len(unknown) + 1) for more in combinations(unknown, size)]
    return Question(
        f"{table.titles([column])} seems to be a status{why}. Which of {listing(labels, _MOST_WORDS)} "
        "mark a failure?",
        [
            {"failed": f"{table.flag_for([column])}={','.join(choice)}"}
            for choice in choices
            if 0 < len(choice) < len(labels) or (choice and not table.numeric[column])
        ],
    )


def worded_status(
    table: SheetTable, free: list[int], times: Cells, warnings: list[Notice], *, known: bool = False
) -> tuple[int, Cells] | None:
    """The first free column whose words tell failures from survivors, and its statuses as 1 and 0; or None.

    Raises a question if a column seems to be a status but its words are unclear. For a column that is `known`
    to be the status, the result is None if its words are the usual ones.
    """
    rows = times.filled[:, 0] & ~times.missing[:, 0]
    for i in free:
        cells, name = table.column(i), table.names[i]
        if not (labels := _few_words(cells, rows)):
            continue
        unusual = [label for label in labels if not is_status(label) and len(label) > 1]
        unknown = cells.texts_that(lambda text: not is_status(text) and describes_failure(text) is None)
        if known and (not unusual or unknown.sum() == 1):  # one odd word is refused by its cell
            continue
        meanings, is_outcome = [describes_failure(label) for label in labels], known or says(name, _OUTCOME)
        if is_outcome and len(labels) == 2 and set(meanings) == {False, None}:
            meanings = [meaning is None for meaning in meanings]
        if None not in meanings and False in meanings and (is_outcome or True in meanings):
            surviving = [label for label, fails in zip(labels, meanings, strict=True) if not fails]
            quoted = listing([f'"{label}"' for label in surviving])
            text = f"Under {table.titles([i])}, {quoted} was taken to mark a survivor."
            warnings.append(Notice("reading-guess", f"{text} If that is wrong, give --failed."))
            marks = np.where(rows, ~cells.texts_that(surviving.__contains__)[:, 0], np.nan)
            return i, derived_column(marks, cells, "failed")
        if len(labels) < 2 or None not in meanings:
            continue
        for label in labels if times.numeric[rows].all() else ():
            if _stopped_together(cells.labels()[rows] == label, times.numbers[rows, 0]):
                raise _which_failed(table, i, labels, f', as "{label}" stands beside the longest times')
        by_words = False in meanings or (True in meanings and len(labels) == 2)
        if is_outcome or (by_words and not says(name, f"{MODE}|{REMARK}")):
            raise _which_failed(table, i, labels, "")
    return None


def _says_how(cells: Cells) -> bool:
    """Whether a column says how units failed: by its header, or in words that stand beside some rows only."""
    if says(cells.heading, MODE):
        return True
    if cells.filled.all() or not cells.filled.any() or (cells.filled & (cells.kinds != Kind.TEXT)).any():
        return False
    labels = cells.take(slice(rules.MOST_SEARCHED)).coded()[0]
    if any(says_failed(label) is not None or is_yes(label) for label in labels):
        return False
    return bool(heads_failures(cells.heading)) or all(map(heads_failures, labels))


def _marks_survivor(text: str, header: str) -> bool:
    """Whether an entry, in a column of modes or remarks with this header, says that the unit survived."""
    if says(header, MODE) and (
        marks_missing(text) or is_word(text, "none|keine?r?|aucune?|nenhuma?|ningun[ao]|nessun[ao]")
    ):
        return True
    if says(header, MODE) and (says(text, NO_FAULT) or heads_failures(text) is False):
        return True
    if len(text) <= _SHORT:
        return False
    return says_failed(text) is False or (heads_failures(text) is False and says(text, _STILL))


def marked_survivors(
    table: SheetTable, free: list[int], times: Cells, warnings: list[Notice]
) -> tuple[int, Cells] | None:
    """The first free column whose remarks, blank modes or blank failure dates mark survivors, and its
    statuses.
    """
    dates, rows = failure_dates(table), times.filled[:, 0]
    for i in sorted(free, key=lambda i: not (i in dates or says(table.names[i], MODE))):
        cells, name = table.column(i), table.names[i]
        blank = ~cells.filled[:, 0] | cells.missing[:, 0]
        worded = cells.texts_that(partial(_marks_survivor, header=name))[:, 0]
        if says(name, MODE):  # the code for no cause
            worded |= cells.numbers[:, 0] == 0
        survives = worded | (blank & (i in dates or (_says_how(cells) and not worded.any())))
        if not (survives & rows).any() or (survives | ~rows).all():
            continue
        failing = cells.only(~survives & rows)
        if worded.any() and False in map(describes_failure, failing.coded()[0][: rules.MOST_SEARCHED]):
            continue  # other words there also speak of survivors
        if says(name, MODE) or (failing.filled.any() and (blank & ~survives & rows).any()):
            cells.refuse_any(
                blank & ~survives & rows,
                ", so the row could be a failure or a survivor. Add a column headed failed, "
                "with 1 for a failure and 0 for a suspension.",
            )
        marks = [f'"{text}"' for text in cells.only(worded).coded()[0]]
        if (survives & ~worded & rows).any():
            marks.append("a blank")
        text = (
            f"Under {table.titles([i])}, {listing(marks)} was taken to mark a survivor "
            f"({counted((survives & rows).sum(), 'row')}), and every other row as a failure"
        )
        others = [f'"{label[:30]}"' for label in failing.coded()[0]]
        if others and (says(name, REMARK) or worded.any()):
            text += f", with {listing(others)}"
        warnings.append(
            Notice("reading-guess", f"{text}. If that is wrong, give a status column with --failed.")
        )
        return i, derived_column(np.where(rows | ~blank, ~survives, np.nan), cells, "failed")
    return None


def _says_for_all(cells: Cells) -> bool:
    """Whether a column gives every row a status, unlike a remark or a letter beside the survivors alone."""
    if all(len(label) == 1 and says_failed(label) is False for label in cells.coded()[0]):
        return False
    return bool(cells.filled.all() or count_distinct(cells) > 1 or not (cells.kinds == Kind.TEXT).any())


def status_column(table: SheetTable, free: list[int]) -> int | None:
    """The free column that holds the statuses, by its header or else its entries; None if there is none."""
    free = free[: rules.MOST_SEARCHED]
    holding = [i for i in free if holds_statuses(table.column(i))]
    named = [i for i in headed(table, free, _STATUS) if not says(table.names[i], f"{TIME}|{MODE}|{COUNT}")]
    named = [i for i in named if not (table.column(i).dated.any() or _says_how(table.column(i)))]
    named = [i for i in named if i in holding or not (table.numeric[i] and says(table.names[i], UPPER))]
    named = [i for i in named if not table.numeric[i] or count_distinct(table.column(i)) <= _MOST_WORDS]
    with_header = [i for i in holding if i in named or heads_failures(table.names[i]) is not None]
    any_header = [i for i in holding if not says(table.names[i], COUNT) and _says_for_all(table.column(i))]
    worded = [
        i
        for i in any_header
        if says_failed(table.body.label(0, i)) is not None and count_distinct(table.column(i)) > 1
    ]
    # 0 and 1 under a header that says nothing may be any yes or no, if something else tells of failure.
    texts = [i for i in free if not table.numeric[i] and 1 < count_distinct(table.column(i)) <= _MOST_WORDS]
    if any(
        describes_failure(label)
        for i in texts
        for label in _few_words(table.column(i), table.body.filled[:, i])
    ):
        any_header = [i for i in any_header if not table.numeric[i]]
    best = [i for i in with_header if i in named] or with_header or worded or named or any_header
    return only_candidate(table, best, "statuses", "failed") if best else None


def _with_blanks(status: Cells, times: Cells, warnings: list[Notice]) -> Cells:
    """The statuses with blanks filled in, if they hold only one mark, such as x: a blank is its opposite."""
    marks, blank = status.blanked(status.missing).coded()[0], ~status.filled | status.missing
    if len(marks) != 1 or not (blank & times.filled).any():
        return status
    failed = heads_failures(status.heading) if is_yes(marks[0]) else says_failed(marks[0])
    if failed is None:
        return status
    meanings = ("a failure", "a survivor") if failed else ("a survivor", "a failure")
    text = (
        f'Under "{status.heading}", "{marks[0]}" was taken to mark {meanings[0]}, and a blank '
        f"{meanings[1]}. If that is wrong, fill in the blanks."
    )
    warnings.append(Notice("reading-guess", text))
    return derived_column(np.where(times.filled, blank != failed, np.nan)[:, 0], status, "failed")


def _check_marks(table: SheetTable, column: int, times: Cells, *, stated: bool) -> list[Notice]:
    """A warning that 1 or "yes" was read as a failure, under a header that does not say so.

    Raises a question instead if the header or the times suggest that it marks the survivors.
    """
    name, rows = table.names[column], times.numeric[:, 0]
    labels, codes = table.column(column).coded()
    yes = [label for label in labels if is_yes(label)]
    if len(yes) != 1 or len(labels) > 2 or not rows.any():
        return []
    answers = [{"failed": f"{table.flag_for([column])}={label}"} for label in sorted(labels, key=is_yes)]
    ones, ages = codes[rows] == labels.index(yes[0]), times.numbers[rows, 0]
    if not stated and ones.any() and not ones.all():
        last = ones.sum() >= _TIED and ages[ones].min() > ages[~ones].max()
        stopped = _stopped_together(ones, ages)
        remedy = "Add (1=failed) or (1=censored) to its header, or say which is a failure."
        if says(name, r"cens\w*|zens\w*") and not says(name, "fail\\w*"):
            raise Question(
                f'Under {table.titles([column])}, "{yes[0]}" could mark a failure or a survivor. {remedy}',
                answers,
            )
        if heads_failures(times.heading) and not says(name, _STATUS):
            title = table.titles([column])
            finding = f'"{times.heading}" seems to hold only failures, so {title} may not be a status.'
            raise Question(finding, [{"failed": NONE}, *answers[::-1]])
        # Under "Status" a 1 nearly always marks a failure, so there only a stopped test counts against it.
        if (last and stopped) if says(name, _STATUS) else (last or stopped):
            raise Question(
                f'{table.titles([column])} seems to be a status, but "{yes[0]}" stands beside the longest '
                f"times, as a survivor's mark does. {remedy}",
                answers,
            )
    share = f"{ones.sum():,} of {len(ones):,} rows"
    text = f"Under {table.titles([column])}, {yes[0]} was read as a failure ({share})."
    if len(labels) == 2:
        text += f' If it marks a unit still working, give --failed "{answers[0]["failed"]}".'
    if not (stated or says(name, _STATUS)):
        text += " If it is not a status, give --failed none."
    return [Notice("reading-guess", text)]


def checked_status(
    table: SheetTable, flags: Flags, column: int, times: Cells, warnings: list[Notice]
) -> Cells:
    """The statuses that a status column gives, with its words and blanks turned into 1 and 0 where needed.

    Raises a question if its codes are unclear, and adds a warning for each guess.
    """
    cells, name = table.column(column), table.names[column]
    # A user may name a column of causes or remarks, in which a blank or a word marks the survivors.
    by_marks = flags.failed and not holds_statuses(cells) and (_says_how(cells) or says(name, REMARK))
    if by_marks and (marked := marked_survivors(table, [column], times, warnings)):
        return marked[1]
    if cells.numeric.all() and is_whole(cells) and 1 < count_distinct(cells) <= _MOST_WORDS:
        codes, counts = np.unique(cells.numbers, return_counts=True)
        one_slip = len(codes) > 2 and counts[(codes != 0) & (codes != 1)].sum() == 1  # refused by its cell
        if codes.tolist() != [0, 1] and not one_slip:  # such as R's 1 and 2, or a number for each cause
            question = _which_failed(table, column, [f"{code:.0f}" for code in codes], "")
            if heads_failures(name) and not flags.failed:
                as_counts = {"count": table.flag_for([column]), "failed": NONE}
                raise Question(
                    f"{question.problem} Or does it count the failures?", [as_counts, *question.answers]
                )
            raise question
    if heads_failures(name) is None and legend_says_one_failed(name) is None:
        warnings += _check_marks(table, column, times, stated=bool(flags.failed))
    if worded := worded_status(table, [column], times, warnings, known=True):
        return worded[1]
    return _with_blanks(cells, times, warnings)
