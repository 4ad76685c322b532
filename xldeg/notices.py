"""Warnings and checks: their codes, their order of harm, and how several are merged into one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

from xldeg.wording import listing

# Every code, in classes from the most harmful to the least.
CODES_BY_HARM = (
    # The data contradict the model, or the fit is unsound: the figures may be wrong or too long.
    "contradicts-failures backtest-failed path-misfit distribution-misfit accumulating-wear "
    "batches-differ stress-level unequal-shapes growing-scatter never-fail noise-bias over-corrected "
    "negative-life not-converged prior-conflict unbounded-likelihood stray-unit risk-not-met "
    "aim-not-reached unlikely-to-pass",
    # The sheet may be misread, or part of it was not used.
    "reading-guess far-limit all-failed time-falls unmarked-renewal baseline-mismatch outlier late-start "
    "repeated-time unit-names mode-names mode-unknown column-unused new-column formula-sign "
    "group-left-out units-left-out readings-left-out cells-left-out pooled-conditions costs",
    # The bounds may be too narrow.
    "narrow-bounds shared-scatter close-paths close-models unseen-plateau zero-variance biased-estimate "
    "failed-replicates few-replicates",
    # The figures rest on little, or reach beyond the data.
    "no-failures little-data unseen-wear extrapolation outside-conditions young-fleet weak-trend "
    "small-pilot unidentified backtest-refused suspended-units no-path no-figure no-bound",
    # Notes on how things were read and fitted.
    "shocks round-effect renewals changing-conditions survey-baseline restated-baseline "
    "censored-readings missing-readings common-limit modes-pooled other-method other-likelihood "
    "other-interval raw-scale random-exponent dates dates-as-times time-unit layout range-grown "
    "unused-option template",
)
HARM_CLASS = {code: rank for rank, codes in enumerate(CODES_BY_HARM) for code in codes.split()}

# For the warning that names a cause, the others that it tends to raise, each with what that one found.
_CONSEQUENCES = {
    "contradicts-failures": {"path-misfit": "the readings bend away from the wear curve"},
    "path-misfit": {
        "accumulating-wear": "the readings drift away from their paths",
        "distribution-misfit": "the life distribution may be wrong",
    },
    "unseen-wear": {"young-fleet": "the fleet is too young to check the bounds"},
    "extrapolation": {"young-fleet": "the fleet is too young to check the bounds"},
    "never-fail": {"no-figure": "some figures have no value"},
}


class Notice(str):
    """A warning. It is a string, whose words may change between releases, with a code that does not.

    Attributes
    ----------
    code : str
        What kind of warning it is, such as "extrapolation". Scripts should test this.
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    @property
    def text(self) -> str:
        """The words, as a plain string."""
        return str(self)

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, self.text)


@dataclass(frozen=True)
class Check:
    """One assumption of the model, tried on the data.

    Attributes
    ----------
    code : str
        Which assumption. A check that is not passed is also a warning, with the same code.
    passed : bool
        Whether the data agree with it.
    text : str
        What was found.
    """

    code: str
    passed: bool
    text: str

    @property
    def notice(self) -> Notice:
        """The warning that this check gives if it is not passed."""
        return Notice(self.code, self.text)


def by_harm(warnings: Iterable[Notice]) -> tuple[Notice, ...]:
    """The warnings without repeats, most harmful first. Those of one class of harm keep their order.

    A code that is not listed, such as an extension's, comes first, since its harm is not known.
    """
    return tuple(sorted(dict.fromkeys(warnings), key=lambda notice: HARM_CLASS.get(notice.code, 0)))


def one_per_cause(warnings: Sequence[Notice]) -> list[Notice]:
    """The warnings to show, in which a likely consequence of another is only a clause at that one's end.

    A code that comes more than once, as for several groups or measures, is left as it is, since nothing
    tells which of its warnings belongs with which cause.
    """
    codes = [notice.code for notice in warnings]
    unjoined = {code for code in codes if codes.count(code) == 1}
    folded: set[str] = set()
    shown = []
    for notice in warnings:
        consequences = _CONSEQUENCES.get(notice.code, {}) if notice.code in unjoined else {}
        clauses = {code: text for code, text in consequences.items() if code in unjoined}
        if clauses:
            clause = listing(list(clauses.values()))
            notice = Notice(notice.code, f"{notice} Also, perhaps for the same reason, {clause}.")
            folded.update(clauses)
            unjoined -= {notice.code, *clauses}
        shown.append(notice)
    return [notice for notice in shown if notice.code not in folded]


def merge_warnings(warnings: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """Several measures' or groups' warnings, each once. One that only some have begins with their names."""
    owners: dict[Notice, list[str]] = {}
    for name, notices in warnings.items():
        for notice in dict.fromkeys(notices):
            owners.setdefault(notice, []).append(name)
    return [
        notice if len(names) == len(warnings) else Notice(notice.code, f"{listing(names)}: {notice}")
        for notice, names in owners.items()
    ]


def merge_checks(checks: Mapping[str, Sequence[Check]]) -> list[Check]:
    """The checks of several groups or modes, as one for each code. It fails if any does, and says which."""
    passed: dict[str, bool] = {}
    for check in chain.from_iterable(checks.values()):
        passed[check.code] = passed.get(check.code, True) and check.passed
    merged = []
    for code, verdict in passed.items():
        texts = {
            name: [check.notice for check in of_one if (check.code, check.passed) == (code, verdict)]
            for name, of_one in checks.items()
        }
        merged.append(Check(code, verdict, " ".join(merge_warnings(texts))))
    return merged
