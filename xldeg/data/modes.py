"""A column that says why units failed, as people write it."""

import re
from collections import Counter
from collections.abc import Callable
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.text import marks_missing
from xldeg.data.cells.values import Kind
from xldeg.data.cells.vocabulary import is_word, says
from xldeg.data.statuses import heads_failures
from xldeg.errors import XldegError
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array
from xldeg.wording import listing

WEAR, UNKNOWN = "wear", "unknown"
MOST_MODES = 50  # a column with more different texts holds remarks, not modes
_ALIKE = 0.75  # the share of letters that a misspelt word has in common with the right one: seal and seel
_SHORTEST = 4  # letters; shorter words that differ by one letter are usually different words
_LONGEST = 40  # characters of a name that are compared, which bounds the time taken
NO_FAULT = r"upgraded?|overhaul|modification|convenience|no (fault|defect)s?( found)?|nff|end of test|pm"
_NONE = r"none|no|nil|false|keine?r?|aucune?|nenhuma?|ningun[ao]|nessun[ao]"
_WORN = (
    r"wear|worn|wearout|limit|(min|minimum|scrap\w*) (diameter|size|thickness)|thin|end of life|"
    r"\w*verschl\w+|abgenutzt|abnutzung|grenzmass|usure|usee?|limite|desgast\w+|gast[ao]|usura\w*"
)


def names_no_failure(text: str) -> bool:
    """Whether an entry among modes says that nothing failed, as "none", "running" and 0 do."""
    if text == "0" or marks_missing(text) or is_word(text, _NONE) or says(text, NO_FAULT):
        return True
    return len(text) > 1 and heads_failures(text) is False


def names_wear(text: str) -> bool:
    """Whether a failure mode is ordinary wear to the limit, such as "worn", and not damage."""
    return says(text, _WORN)


def mode_labels(cells: Cells) -> Array:
    """Each cell's failure mode, or empty text. Names that differ only in case become the commonest."""
    cells.refuse_any(cells.kinds == Kind.ERROR)
    columns = [cells.take(columns=[i]).coded() for i in range(cells.width)]
    spelt: dict[str, str] = {}
    uses = Counter[str]()
    for texts, codes in columns:
        uses.update(
            dict(zip(texts, np.bincount(codes[codes >= 0], minlength=len(texts)).tolist(), strict=True))
        )
    for text in sorted(uses, key=lambda text: (-uses[text], text)):
        spelt.setdefault(text.casefold(), text)
    labels = [np.array([*(spelt[text.casefold()] for text in texts), ""], object) for texts, _ in columns]
    return np.column_stack([names[codes] for names, (_, codes) in zip(labels, columns, strict=True)])


def labels_where(labels: Array, test: Callable[[str], bool]) -> Array:
    """A mask of the labels that are not empty and pass the test."""
    return np.isin(labels, [label for label in set(labels.ravel()) if label and test(label)])


def check_mode_count(cells: Cells, modes: Array) -> None:
    """Refuses a column that names too many different failure modes."""
    if (count := len(set(modes))) > MOST_MODES:
        raise XldegError(
            f"modes ({cells.extent()}) names {count:,} different modes, and the limit is {MOST_MODES}. "
            "Give failures of the same kind the same name."
        )


def may_be_misspelt(one: str, other: str) -> bool:
    """Whether two names differ only in spacing, or by a letter or two in one word.

    Mode1 and Mode2 do not count.
    """
    words = [re.findall(r"[^\W\d_]+|\d+", name[:_LONGEST].casefold()) for name in (one, other)]
    if len(words[0]) != len(words[1]):
        return "".join(words[0]) == "".join(words[1])
    pairs = [pair for pair in zip(*words, strict=True) if pair[0] != pair[1]]
    if len(pairs) != 1 or min(map(len, pairs[0])) < _SHORTEST or pairs[0][0].isdigit():
        return False
    return SequenceMatcher(None, *pairs[0]).ratio() >= _ALIKE


def misspelling_warnings(modes: Array) -> list[Notice]:
    """A warning of failure modes whose names are so alike that one may be a misspelling."""
    pairs = [f'"{a}" with "{b}"' for a, b in combinations(sorted(set(modes)), 2) if may_be_misspelt(a, b)]
    text = f"Some modes have nearly the same name, and count as different: compare {listing(pairs, 4)}."
    return [Notice("mode-names", f"{text} If they are one mode, spell them alike.")] if pairs else []
