"""Runs one analysis for each measure, and says which measure a warning or a refusal is about."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from xldeg.data.inspections import Inspections
from xldeg.data.measures import Measures, value_for
from xldeg.errors import XldegError
from xldeg.notices import Check, Notice
from xldeg.options import Options
from xldeg.wording import listing


def each_measure(measures: Measures, options: Options) -> Iterator[tuple[str, Inspections, Options]]:
    """Each with its own baseline."""
    baseline = options.baseline
    if isinstance(baseline, float) and len(measures) > 1:
        first, second, *_ = measures
        raise XldegError(
            f"baseline is one number, and the measures are {listing(list(measures))}. "
            f'Name the measure of each, as in baseline="{first}={baseline:g}, {second}=...".'
        )
    for name, data in measures.items():
        if isinstance(baseline, str) and baseline != "first":
            yield name, data, options.but(baseline=value_for(baseline, name, measures, "baseline"))
        else:
            yield name, data, options


@contextmanager
def about(name: str, measures: Measures) -> Iterator[None]:
    try:
        yield
    except XldegError as refusal:
        if len(measures) == 1:
            raise
        raise XldegError(f"{name}: {refusal}") from refusal


def merged(warnings: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """Each warning once, led by its measures unless it is of them all."""
    whose: dict[Notice, dict[str, None]] = {}
    for name, notices in warnings.items():
        for notice in notices:
            whose.setdefault(notice, {})[name] = None
    return [
        notice if len(names) == len(warnings) else Notice(notice.code, f"{listing(list(names))}: {notice}")
        for notice, names in whose.items()
    ]


def merged_checks(checks: Mapping[str, Iterable[Check]]) -> list[Check]:
    """One for each code, of several groups or modes. It is in doubt if any is, and then says which."""
    by_code: dict[str, dict[str, Check]] = {}
    for name, own in checks.items():
        for check in own:
            by_code.setdefault(check.code, {})[name] = check
    found = []
    for code, own_checks in by_code.items():
        passed = all(check.passed for check in own_checks.values())
        said = {name: [each.notice] if each.passed == passed else [] for name, each in own_checks.items()}
        found.append(Check(code, passed, " ".join(merged({name: said.get(name, []) for name in checks}))))
    return found
