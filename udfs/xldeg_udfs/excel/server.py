"""The process behind the formulas, as xlwings' DLL starts it: `python -m xldeg_udfs.server CLSID`."""

import os
import sys
from importlib import import_module
from types import ModuleType

# xlwings imports these wherever they are installed, which doubles the wait for the first formula.
UNUSED = ("matplotlib", "pandas")


def load_xlwings() -> ModuleType:
    """xlwings as if the unused packages were absent. Whatever asks for them afterwards still gets them."""
    hidden = [name for name in UNUSED if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None makes an import fail
    try:
        return import_module("xlwings")
    finally:
        for name in hidden:
            del sys.modules[name]


def serve(clsid: str) -> None:
    os.chdir(sys.prefix)  # Windows will not rename or remove the workbook's folder while a process is in it
    load_xlwings().serve(clsid)
