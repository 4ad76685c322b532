"""What a ribbon button starts: `python -m xldeg_installer.ribbon_job FOLDER`.

It lives here because Check installation needs the doctor. Imports wait until the job is running, so
that Excel sees progress at once and a package that does not load becomes a message.
"""

import os
import sys
from pathlib import Path

from xldeg_udfs import job


def perform(request: job.Request) -> job.Reply:
    """Carries out a button's request: either Check installation, or a command on the workbook."""
    if request.members["action"] == "check":
        from xldeg_installer.doctor import POLICY, examine
        from xldeg_installer.install import Places

        # No policy has stopped the add-in, since it started this job.
        problems = (each for each in examine(Places.here()) if each.remedy and each.cause != POLICY)
        return {"problems": "\n\n".join(map(str, problems))}
    from xldeg_udfs.excel import book

    return book.obey(request)


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    os.chdir(sys.prefix)  # away from the workbook's folder, where matplotlib would look for its settings
    job.run(folder, perform, abandon=lambda: os._exit(1))
