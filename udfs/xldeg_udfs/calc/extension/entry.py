"""The entry that the user is typing in a cell, which the document knows nothing of until it is finished."""

from __future__ import annotations

from typing import Any

from .office import Component, api, service

# Calc has this command switched on only while a cell is being typed in.
WHILE_TYPING = ".uno:InsertFieldSheet"


class _Status(Component, api("frame.XStatusListener")):  # type: ignore[misc]
    enabled = False

    def statusChanged(self, event: Any) -> None:
        self.enabled = event.IsEnabled

    def disposing(self, event: Any) -> None:
        pass


def is_typing(frame: Any) -> bool:
    address = service("util.URLTransformer").parseStrict(api("util.URL")(Complete=WHILE_TYPING))[1]
    command, status = frame.queryDispatch(address, "_self", 0), _Status()
    if command is not None:  # a new listener is told the present state at once
        command.addStatusListener(status, address)
        command.removeStatusListener(status, address)
    return status.enabled


def commit_entry(frame: Any) -> bool:
    """As Enter would, but the cursor stays. False if this Calc says even then that the user is typing."""
    if is_typing(frame):
        service("frame.DispatchHelper").executeDispatch(frame, ".uno:AcceptFormula", "", 0, ())
    return not is_typing(frame)
