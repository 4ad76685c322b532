"""Builds xldeg.xlam. The same versions of xldeg and xlwings always give the same bytes."""

import io
import re
import struct
import tempfile
import zipfile
from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.cfb import CFB
from pyopenvba.vba import compress, decompress

from xldeg_udfs.excel import vba_source
from xldeg_udfs.excel.ribbon import ribbon_xml

PROJECT = "xldeg"
RIBBON_PART = "customUI/customUI.xml"
RIBBON_RELATIONSHIP = (
    '<Relationship Id="xldegRibbon" '
    f'Type="http://schemas.microsoft.com/office/2007/relationships/ui/extensibility" Target="{RIBBON_PART}"/>'
)
PROPERTIES = (
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<cp:coreProperties '
    'xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties" '
    'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>xldeg</dc:title>'
    "<dc:description>Degradation and life-data analysis</dc:description></cp:coreProperties>"
)


def build() -> bytes:
    """The bytes of the add-in: a blank one with xldeg's VBA, ribbon and properties."""
    parts = _parts_with_code()
    parts["xl/vbaProject.bin"] = _renamed(parts["xl/vbaProject.bin"])
    parts[RIBBON_PART] = ribbon_xml()
    closing = b"</Relationships>"
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(closing, RIBBON_RELATIONSHIP.encode() + closing)
    parts["docProps/core.xml"] = PROPERTIES.encode()
    # The blank add-in asks for calculation features that an older Excel would warn about.
    parts["xl/workbook.xml"] = re.sub(rb"<extLst>.*</extLst>", b"", parts["xl/workbook.xml"])
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as package:
        for name, content in parts.items():
            package.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def _parts_with_code() -> dict[str, bytes]:
    """The files, by name, inside a new add-in that holds xldeg's VBA modules."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "xldeg.xlam")
        with ExcelFile.create_new(path) as addin:
            project = addin.vba_project()
            for name, source in vba_source.modules().items():
                code = "\r\n".join(source.splitlines()) + "\r\n"
                if name in addin.module_names():
                    addin.set_module(name, code)
                else:
                    project.add_module(name, code)
            project.delete_module("Module1")
            addin.save()
        with zipfile.ZipFile(path) as package:
            return {name: package.read(name) for name in package.namelist()}


def _renamed(project: bytes) -> bytes:
    """The VBA project renamed to xldeg, which pyopenvba cannot do ([MS-OVBA] 2.3.1.11, 2.3.4.2.1.6)."""

    def record(name: str) -> bytes:
        return struct.pack("<HI", 0x0004, len(name)) + name.encode()

    storage = CFB.from_bytes(project)
    directory = decompress(storage.get_stream_in_storage("VBA", "dir"))
    storage.write_stream_in_storage(
        "VBA", "dir", compress(directory.replace(record("VBAProject"), record(PROJECT), 1))
    )
    properties = storage.get_stream("PROJECT")
    storage.write_stream("PROJECT", properties.replace(b'Name="VBAProject"', f'Name="{PROJECT}"'.encode()))
    return storage.to_bytes()
