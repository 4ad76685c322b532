"""The doctor for the setup program, which must tell a failed installation from a PC that bars the add-in."""

import sys

from xldeg_installer.doctor import POLICY, examine
from xldeg_installer.install import Places

BROKEN, BARRED = 1, 3  # the exit codes, which setup.nsi reads

if __name__ == "__main__":
    problems = [finding for finding in examine(Places.here()) if finding.remedy]
    print(*problems, sep="\n")
    if problems:
        sys.exit(BARRED if all(each.cause == POLICY for each in problems) else BROKEN)
