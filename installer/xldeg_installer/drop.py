"""What Send to and the desktop shortcut start: `xldeg run`, which then opens the report or shows the error.

Its console shows the progress, and closing that stops the run.
"""

import ctypes
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from xldeg_udfs.job import reason_for

HOW = (
    "Drop a saved workbook, or a folder of them, on this shortcut. Or right-click one and choose "
    "Send to > xldeg report.\n\nThe workbook needs an xldeg Settings sheet, as each starter workbook has."
)
_MOST_OPENED = 6  # any more reports would bury the screen in windows, so their folders are opened instead
_LONGEST_MESSAGE = 2000  # characters; a message box cannot scroll
_WARNING_ON_TOP = 0x30 | 0x10000  # MB_ICONWARNING | MB_SETFOREGROUND


def show(message: str) -> None:
    """Shows the message in a Windows message box."""
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, message[:_LONGEST_MESSAGE], "xldeg", _WARNING_ON_TOP)


def launch(path: Path) -> None:
    """Opens a file or folder as a double click in Windows would."""
    if sys.platform == "win32":
        os.startfile(path)


def main(arguments: Sequence[str]) -> int:
    """Writes and opens the reports for these workbooks or folders, and returns the exit code."""
    if not arguments:
        show(HOW)
        return 0
    written: list[Path] = []
    problems: list[str] = []
    remarks: list[str] = []
    print("xldeg is working. Close this window to stop it.", flush=True)
    try:
        from xldeg_udfs.saved import reports  # here, so that a package that does not load becomes a message

        for event in reports.write([Path(each).absolute() for each in arguments]):
            if isinstance(event, reports.Report):
                written.append(event.path)
                remarks += event.remarks
            elif isinstance(event, reports.Failure):
                problems.append(str(event))
        if not written and not problems:
            problems.append(reports.NOTHING_TO_DO)
    except Exception as fault:
        problems.append(reason_for(fault))
    for path in written if len(written) <= _MOST_OPENED else dict.fromkeys(path.parent for path in written):
        try:
            launch(path)
        except OSError:
            remarks.append(f"The report is in {path}, and no program on this PC opens it.")
    if problems or remarks:
        show("\n\n".join(dict.fromkeys([*problems, *remarks])))
    return 2 if problems else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
