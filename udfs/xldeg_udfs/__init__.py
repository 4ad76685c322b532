"""What a spreadsheet calls. Each formula is a function of the same name here: `xldeg_udfs.XLDEG_LIFE`.

A host is a program that shows xldeg's results: `excel`, `calc`, `browser` or `saved`. They share the rest.
"""

from collections.abc import Callable
from typing import Any

# The formulas load on first use: they need numpy, which ribbon jobs and the doctor must start without.


def __getattr__(name: str) -> Callable[..., Any]:
    if name.startswith("XLDEG_"):
        from xldeg_udfs.excel.bridge import worksheet_function
        from xldeg_udfs.formulas import FORMULAS

        if name in FORMULAS:
            return worksheet_function(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    from xldeg_udfs.formulas import FORMULAS

    return sorted({*globals(), *FORMULAS})
