"""A UNO type library with one interface, in the format that LibreOffice's unoidl/README.md lays down.

LibreOffice's own writer, unoidl-write, comes only with its SDK.
"""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

MAGIC = b"UNOIDL\xff\x00"
HEADER_BYTES = len(MAGIC) + 8
MODULE, INTERFACE, IN = b"\x00", b"\x05", b"\x00"


@dataclass(frozen=True)
class Signature:
    """Types are spelled as UNO does: `any`, `[][]any`, `com.sun.star.table.XCellRange`."""

    returns: str
    parameters: Mapping[str, str]


def type_library(interface: str, methods: Mapping[str, Signature]) -> bytes:
    """The bytes of a type library for the interface with this dotted name and these methods.

    Each part of the name is the only entry of the module around it, so the innermost is written first.
    """
    body, entry = b"", b""
    for name in reversed(interface.split(".")):
        payload = MODULE + _number(1) + entry if entry else _interface(methods)
        start = HEADER_BYTES + len(body)
        entry = _number(start + len(payload)) + _number(start)
        body += payload + name.encode("ascii") + b"\x00"
    return MAGIC + _number(HEADER_BYTES + len(body)) + _number(1) + body + entry


def _interface(methods: Mapping[str, Signature]) -> bytes:
    bases = _number(1) + _text("com.sun.star.uno.XInterface")
    optional_bases = attributes = exceptions = _number(0)
    payload = INTERFACE + bases + optional_bases + attributes + _number(len(methods))
    for name, method in methods.items():
        payload += _text(name) + _text(method.returns) + _number(len(method.parameters))
        payload += b"".join(IN + _text(key) + _text(kind) for key, kind in method.parameters.items())
        payload += exceptions
    return payload


def _number(value: int) -> bytes:
    return struct.pack("<I", value)


def _text(value: str) -> bytes:
    return _number(len(value)) + value.encode("ascii")
