"""What `xldeg run` prints, and how it exits."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

from xldeg.errors import XldegError
from xldeg_udfs.saved import reports
from xldeg_udfs.saved.reports import Failure, Report


def _show(report: Report, *, in_full: bool, as_json: bool) -> None:
    """Prints one finished report: as JSON, in full, or as a line with its warnings."""
    for warning in report.remarks:
        print(f"Warning: {report.book.name}: {warning}", file=sys.stderr)
    if as_json:
        about = {"workbook": str(report.book), "study": report.study, "analysis": report.analysis}
        about["report"] = str(report.path)
        print(json.dumps(report.outcome.to_dict() | about, allow_nan=False), flush=True)
    elif in_full:
        print(f"{report.outcome}\n\nThe report is in {report.path}\n", flush=True)
    else:
        warnings = (f"  Warning: {warning}" for warning in report.outcome.warnings)
        print(f"{report.book.name}: the report is in {report.path}", *warnings, sep="\n", flush=True)


def run(paths: Sequence[Path], out: Path | None, analyses: Sequence[str], as_json: bool) -> int:
    """Writes the workbooks' reports. Returns the exit code: 0 if all were written, and otherwise 2."""
    alone = len(paths) == 1 and not paths[0].is_dir()
    written = failed = 0
    for event in reports.write(paths, out, analyses):
        if isinstance(event, Report):
            written += 1
            _show(event, in_full=alone, as_json=as_json)
        elif isinstance(event, Failure):
            failed += 1
            print(event, file=sys.stderr, flush=True)
        elif not as_json:
            print(f"{event.book.name}: skipped, as it has no xldeg study")
    if not written and not failed:
        raise XldegError(reports.NOTHING_TO_DO)
    if failed and not alone:
        print(
            f"Written: {written}. Failed: {failed}. A run that fails leaves its earlier report unchanged.",
            file=sys.stderr,
        )
    return 2 if failed else 0
