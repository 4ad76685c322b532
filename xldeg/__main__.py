"""`python -m xldeg`."""

from xldeg.cli import main

main()
