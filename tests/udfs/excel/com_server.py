"""xlwings' real COM server object, decorators and converters, with pywin32 stubbed out beneath them."""

import ctypes
import importlib
import sys
from datetime import datetime
from functools import cache
from unittest.mock import MagicMock, patch

import xlwings

PYWIN32 = [
    "pythoncom",
    "pywintypes",
    "win32api",
    "win32con",
    "win32event",
    "win32gui",
    "win32process",
    "win32timezone",
    "win32com",
    "win32com.client",
    "win32com.server",
    "win32com.server.dispatcher",
    "win32com.server.policy",
    "win32com.server.util",
]
MISSING = -2147352572  # an argument left out of a call


@cache
def server():
    """What VBA's XLPy() returns. Its CallUDF is the way in."""
    stubs = {name: MagicMock(name=name) for name in PYWIN32}
    for name, stub in stubs.items():
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(stubs[parent], child, stub)
    stubs["pythoncom"].__file__ = "pythoncom.dll"
    stubs["pywintypes"].TimeType = datetime
    stubs["pywintypes"].com_error = type("com_error", (Exception,), {})
    stubs["win32com.server.util"].unwrap.side_effect = ValueError
    for name in ("CDispatch", "CoClassBaseClass", "DispatchBaseClass"):
        setattr(stubs["win32com.client"], name, type(name, (), {}))
    sys.modules.update(stubs)
    with patch.multiple(ctypes, create=True, windll=MagicMock(), oledll=MagicMock(), PyDLL=MagicMock()):
        engine = importlib.import_module("xlwings._xlwindows").engine
        com_server = importlib.import_module("xlwings.com_server")
    for name in stubs:
        del sys.modules[name]
    xlwings.engines.add(xlwings.Engine(impl=engine))
    xlwings.engines.active = xlwings.engines["excel"]
    xlwings.func, xlwings.arg = xlwings.udfs.xlfunc, xlwings.udfs.xlarg
    for name in ("xldeg_udfs.excel.bridge", "xldeg_udfs.bridge"):
        importlib.reload(importlib.import_module(name))
    return com_server.XLPython()


def as_com(value):
    """COM delivers arrays as tuples."""
    return tuple(map(as_com, value)) if isinstance(value, list | tuple) else value


def call_udf(name, *arguments):
    """A formula by its own name, as a stock xlwings wrapper would call it."""
    server()
    return xlwings.udfs.call_udf("xldeg_udfs", name, as_com(arguments))
