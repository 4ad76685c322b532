"""The few things of UNO's that every module needs, and what was recorded when the extension was built."""

from __future__ import annotations

import json
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

import uno  # type: ignore[import-not-found]
import unohelper  # type: ignore[import-not-found]

from . import names

REGISTRY = json.loads(Path(__file__).with_name(names.REGISTRY_FILE).read_text("utf-8"))

Component: Any = unohelper.Base
Implementations: Any = unohelper.ImplementationHelper
enum = uno.Enum
url_of, path_of = uno.systemPathToFileUrl, uno.fileUrlToSystemPath


class Refused(Exception):
    """Its text is for the user: what is wrong, and what to do."""


def api(name: str) -> Any:
    """The class of one of LibreOffice's interfaces, structures or exceptions, such as `awt.Point`."""
    return uno.getClass(f"com.sun.star.{name}")


def own_interface() -> Any:
    return uno.getClass(names.INTERFACE)


def service(name: str, *arguments: object) -> Any:
    """A new instance of one of LibreOffice's services, such as `frame.Desktop`."""
    context = uno.getComponentContext()
    manager, name = context.ServiceManager, f"com.sun.star.{name}"
    if arguments:
        return manager.createInstanceWithArgumentsAndContext(name, arguments, context)
    return manager.createInstanceWithContext(name, context)


def properties(**values: object) -> tuple[Any, ...]:
    return tuple(api("beans.PropertyValue")(Name=name, Value=value) for name, value in values.items())


@contextmanager
def unrecorded(document: Any) -> Iterator[None]:
    """Changes made inside the block cannot be undone, so Undo goes to the user's own last step."""
    document.UndoManager.lock()
    try:
        yield
    finally:
        document.UndoManager.unlock()
