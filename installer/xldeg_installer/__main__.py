"""`python -m xldeg_installer`, for the setup program's Python, which has no script launchers."""

from xldeg_installer.cli import main

main()
