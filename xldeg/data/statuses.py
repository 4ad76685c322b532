"""Whether a unit failed or is a suspension, as people write it: in words, or as marks under a header."""

import re

import numpy as np

from xldeg.data.cells.grid import Cells
from xldeg.data.cells.vocabulary import IN_SERVICE, is_word, says, unaccented
from xldeg.notices import Notice
from xldeg.numerics.linalg import Array

_FAILURE = (
    r"fail(ed|s|ures?)?|events?|dead|died|deaths?|broken?|breakdowns?|fractured?|ruptur(ed?|a)|burst|claims?|"
    r"unscheduled|unplanned|corrective|uncensored|not censored|not ok|nok|"
    r"ausfalle?|ausgefallen|defekt|bruch|gebrochen|kaputt|"
    r"falh(as?|ou|ad[ao])|quebr(a|ou|ad[ao])|fall(as?|os?|ad[ao])|averia(s|d[ao])?|rot[ao]|rotura|"
    r"corre[ct]*tiv[ao]|defaillan(te?s?|ces?)|(en )?pannes?|hs|cassee?|guast[oia]|rott[ao]|rottura"
)
_SUSPENSION = (
    r"(right.?)?cens(or(ed|ing)?)?|susp(ended|ensions?)?|surviv(ed|ors?|ing)|run.?outs?|"
    rf"(still |ainda |aun |encore |toujours |ancora |noch )?({IN_SERVICE})( noch)?|alive|ok|good|intact|"
    r"pass(ed)?|scheduled|planned|preventi(f|v[eao])|"
    r"unfailed|unbroken|(not|non) failed|(no|without) failures?|"
    r"test (stopped|ended|terminated)|discontinued|"
    r"did not fail|dnf|zensiert|intakt|durchlaufer|(kein|ohne) (ausfall|bruch)|nicht ausgefallen|uberlebt|"
    r"censur(ad[ao]s?|ee?s?|at[oia])|suspens([ao]s?|ao|oes|iones)|suspendid[ao]s?|suspendue?s?|sospes[oia]|"
    r"s(obre|uper)vivi?entes?|superstiti|survivants?|sopravvissut[oi]|"
    r"se[mn] falha|nao falhou|sin (fall[ao]|averia)|sans (panne|defaillance)|senza guast[oi]"
)
# The state in which a unit was found. These words also name modes and measures, so they are no status alone.
_DAMAGED = (
    r"leak(s|ed|ing)?|seized|cracked|worn( out)?|damaged|burn(t|ed)|blown|spalled|pitted|corroded|"
    r"stuck|jammed|split|torn|snapped|ripped|faulty|defect(ive)?|damage|shorted|bad|"
    r"undicht|gerissen|verschlissen|beschadigt|"
    r"fuite|grippee?|fissuree?|rompue?|usee?|vaza(ndo|mento)|trincad[ao]|queimad[ao]|danificad[ao]|"
    r"fuga|gripad[ao]|agrietad[ao]|quemad[ao]|danad[ao]|grippat[ao]|bruciat[ao]|danneggiat[ao]|usurat[ao]"
)
_SOUND = (
    r"sound|healthy|fine|serviceable|undamaged|i o|in ordnung|heil|"
    r"integr[ao]|intact[aoe]|intatt[ao]|bon|bom|bueno"
)
_NEGATION = r"no|not|non|nao|nicht|kein\w*|ohne|sans|pas|se[mn]|sin|senza|without"
_MARKS = dict.fromkeys(["1", "true", "yes", "y", "x", "ja", "j", "oui", "sim", "si", "wahr", "vrai"], True)
_MARKS |= dict.fromkeys(["0", "false", "no", "n", "nein", "non", "nao", "falsch", "faux"], False)
_MARKS |= dict.fromkeys(["verdadeiro", "verdadero", "vero"], True) | {"falso": False}
# Letters that mean yes only beside their no: sim and não, oui and non, true and false.
_YES_OF = {frozenset(pair): pair[0] for pair in ("sn", "on", "tf", "vf")}
_CENSORINGS = {
    "left": "l(eft)?|links|gauche|esquerda|izquierda|sinistra",
    "interval": "i(nterval+[eo]?)?",
    "right": "r(ight)?|rechts|droite|direita|derecha|destra",
    "exact": "e(xa[ck]t[ao]?|xat[ao]|satt[ao])?",
}
_AT_LEAST = re.compile(r">=? ?(\d.*)|(\d.*?) ?\+")
_NOTED = re.compile(r"(\d[\d.,' ]*?) ?\(?([^\W\d][^\d()]+)\)?")
_LETTERS = {"f": True, "s": False, "c": False}
_EITHER = re.compile(rf"\b(?:(?P<failure>{_FAILURE})|{_SUSPENSION})\b")
# Textbooks set their "censoring indicator" to 1 for a failure, and several programs to 1 for a suspension.
_INDICATOR = re.compile(r"(?<!censored)(?<!suspended) (indicator|status|state|code|flag)\b")


def _words(text: str) -> str:
    """The text as lower-case words without accents: `NotFailed` and `not_failed` are `not failed`."""
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|[_-]", " ", unaccented(text)).lower().split())


def says_failed(word: str) -> bool | None:
    """True for a word that means a failure, False for a suspension, and None for any other."""
    match = _EITHER.fullmatch(_words(word))
    return match["failure"] is not None if match else _LETTERS.get(word.lower())


def describes_failure(text: str) -> bool | None:
    """As `says_failed`, but also by the state that a unit was found in: "seized", "no leak", "sound"."""
    if len(text) > 1 and (failed := says_failed(text)) is not None:
        return failed
    if says(text, f"{_DAMAGED}|{_FAILURE}"):
        return not says(text, f"({_NEGATION}) ({_DAMAGED}|{_FAILURE})")
    return False if is_word(text, rf"{_SOUND}|(still|noch|encore|ainda) \w+") else None


def is_status(word: str) -> bool:
    """Whether a word could be an entry of a status column."""
    return _words(word) in _MARKS or says_failed(word) is not None or censoring_of(word) is not None


def heads_failures(header: str) -> bool | None:
    """Whether a header names failures or suspensions; None if it names neither, or both."""
    meanings = {found["failure"] is not None for found in _EITHER.finditer(_words(header))}
    return meanings.pop() if len(meanings) == 1 else None


def is_yes(word: str) -> bool:
    return _MARKS.get(_words(word), False)


def survivor_time(text: str) -> str | None:
    """The number in `8000+`, `>8000` or `8000 (runout)`, which is how a survivor's time is often written."""
    if (noted := _NOTED.fullmatch(text)) and says_failed(noted[2]) is False:
        return noted[1]
    found = _AT_LEAST.fullmatch(text)
    return (found[1] or found[2]) if found else None


def is_endless(text: str) -> bool:
    """Whether a text means infinity, as R and others write the end of a survivor's interval."""
    return text.lower().lstrip("+") in ("inf", "infinity", "∞")


def censoring_of(word: str) -> str | None:
    """left, interval, right or exact, from a status such as `Left censored`."""
    text = re.sub(r" ?(censor(ed|ing)|zensiert)$|^censura?\w* (a la|a|por|par) ", "", _words(word))
    return next((kind for kind, pattern in _CENSORINGS.items() if re.fullmatch(pattern, text)), None)


def legend_says_one_failed(header: str) -> bool | None:
    """Whether 1 means a failure, by a legend in the header such as `(0=failed)`; None if there is none."""
    for digit, word in re.findall(r"\b([01]) ?[=:] ?([a-z]+(?: [a-z]+)?)", _words(header)):
        if (failed := says_failed(word)) is not None:
            return failed == (digit == "1")
    return None


def _one_is_failure(cells: Cells, warnings: list[Notice]) -> bool:
    """Whether 1 means a failure in this status column. Warns if its header names suspensions."""
    header = cells.heading
    stated = legend_says_one_failed(header)
    if stated or (stated is None and heads_failures(header) is not False):
        return True
    if not cells.from_sheet:
        warnings.append(
            Notice(
                "reading-guess",
                f'The column given as failed is named "{header}", but 1 was read as a failure. If 1 marks a '
                "unit that has not failed, swap the 1s and 0s.",
            )
        )
        return True
    if stated is None and _INDICATOR.search(_words(header)):
        warnings.append(
            Notice(
                "reading-guess",
                f'Under "{header}", 1 was read as a failure. If it marks a unit that has not failed, add '
                "(1=censored) to the header.",
            )
        )
        return True
    warnings.append(
        Notice(
            "reading-guess",
            f'The status column is headed "{header}", so 1 was read as not failed and 0 as a failure. If 1 '
            'marks a failure, change the header to "Failed".',
        )
    )
    return False


def holds_statuses(cells: Cells) -> bool:
    """Whether a column says which units failed, judged by its first 1,000 rows.

    Yes, no and OK could answer any question, so they count only under a header about failures or suspensions.
    """
    entries = {_words(cells.label(row)) for row in np.flatnonzero(cells.filled[:1000, 0])}
    vague = {*_MARKS, "ok", "good", "pass", "active"} - {"1", "0", "true", "false"}
    if frozenset(entries) in _YES_OF or entries <= vague:
        return bool(entries) and heads_failures(cells.heading) is not None
    if "interval" in map(censoring_of, entries - {"i"}) or entries >= {
        "i",
        "r",
    }:  # left and right alone are sides
        return all(censoring_of(word) or says_failed(word) is not None for word in entries)
    return entries <= {"true", "false"} or entries == {"0", "1"} or None not in map(says_failed, entries)


def read_censorings(cells: Cells) -> Array:
    """Each row's kind of censoring, or empty text."""
    texts, codes = cells.coded()
    return np.array([*(censoring_of(text) or "" for text in texts), ""])[codes]


def read_failed(cells: Cells, needed: Array, warnings: list[Notice]) -> Array:
    """A mask of the failures in a status column. Refuses a `needed` row that is blank or not understood."""
    texts, codes = cells.coded()
    marks = [_MARKS.get(unaccented(text).lower()) for text in texts]
    if yes := _YES_OF.get(frozenset(text.lower() for text in texts)):
        marks = [text.lower() == yes for text in texts]
    one_is_failure = all(mark is None for mark in marks) or _one_is_failure(cells, warnings)
    meanings = [
        says_failed(text) if mark is None else mark == one_is_failure
        for text, mark in zip(texts, marks, strict=True)
    ]
    meanings = [
        kind != "right" if (kind := censoring_of(text)) else meaning
        for text, meaning in zip(texts, meanings, strict=True)
    ]
    cells.refuse_any(
        needed & np.array([*(meaning is None for meaning in meanings), True])[codes],
        ". Enter 1 or F for a failure, and 0 or S for a suspension.",
    )
    return np.array([*meanings, False], bool)[codes]
