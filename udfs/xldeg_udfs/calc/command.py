"""What an entry of the xldeg menu starts: `python -m xldeg_udfs.calc.command FOLDER`.

A command is a job, with job.py's request, progress, reply and cancelling. It also has the extension read
cells, show dialogs and copy sheets, through standard input and output.
"""

import os
import shutil
import sys
from pathlib import Path

from xldeg_udfs import job
from xldeg_udfs.calc.pipes import Pipes


def main(folder: Path) -> None:
    def leave() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    def perform(request: job.Request) -> job.Reply:
        # Only now, so that Calc sees progress at once, and a package that does not load becomes a message.
        from xldeg_udfs.calc.book import run_command

        return run_command(request, pipes)

    pipes = Pipes(orphaned=leave)
    job.run(folder, perform, abandon=leave)
    os._exit(0)  # without waiting for the thread that reads standard input


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
