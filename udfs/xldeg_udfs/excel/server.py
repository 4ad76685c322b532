"""The process behind the formulas, as xlwings' DLL starts it: `python -m xldeg_udfs.server CLSID`."""

import os
import sys
import tempfile
from importlib import import_module
from types import ModuleType
from typing import Any

# xlwings imports these wherever they are installed, which doubles the wait for the first formula.
UNUSED = ("matplotlib", "pandas")


def _load_pywin32() -> None:
    """Imports pywin32 with an empty, read-only cache of COM wrappers.

    The user's Python programs share the usual cache, and one damaged file there stops them all. The formulas
    need no wrapper, so xlwings is also spared making Excel's.
    """
    win32com: Any = import_module("win32com")
    with tempfile.TemporaryDirectory(prefix="xldeg-gen_py-", ignore_cleanup_errors=True) as cache:
        win32com.__gen_path__, win32com.gen_py.__path__ = cache, [cache]
        gencache: Any = import_module("win32com.client.gencache")
        gencache.is_readonly = True


def load_xlwings() -> ModuleType:
    """Imports xlwings without the slow packages in `UNUSED`. They can still be imported afterwards."""
    if sys.platform == "win32" and "win32com.client" not in sys.modules:
        _load_pywin32()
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
