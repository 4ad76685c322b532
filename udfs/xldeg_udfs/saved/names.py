"""The sheets and defined names of an .xlsx, .xlsm or .ods file."""

import zipfile
from pathlib import Path
from xml.parsers import expat

from xldeg.data import limits
from xldeg.errors import XldegError
from xldeg_udfs.book import Names

_WORKBOOK_PARTS = ("xl/_rels/workbook.xml.rels", "xl/workbook.xml")


class _Reader:
    """Takes the parser's events, for either format."""

    def __init__(self) -> None:
        self.names = Names()
        self.open_tables: list[str] = []
        self.style, self.hidden_styles = "", set[str]()
        self.charts: set[str | None] = set()
        self.defining: tuple[str, str] | None = None

    def start(self, tag: str, prefixed: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("table-cell", "p", "table-row"):
            return
        attributes = {key.rpartition(":")[2]: value for key, value in prefixed.items()}
        name, names = attributes.get("name", ""), self.names
        if tag == "sheet":
            hidden = attributes.get("state", "visible") != "visible"
            self.add_sheet(name, hidden or attributes.get("id") in self.charts)
        elif tag == "Relationship" and attributes.get("Type", "").endswith("/chartsheet"):
            self.charts.add(attributes.get("Id"))
        elif tag == "definedName":
            place = attributes.get("localSheetId")
            self.defining = ("" if place is None else names.sheets[int(place)], name.lower())
            names.definitions[self.defining] = ""
        elif tag == "style":
            self.style = name
        elif tag == "table-properties" and attributes.get("display") == "false":
            self.hidden_styles.add(self.style)
        elif tag == "table":
            if name and not self.open_tables:
                self.add_sheet(name, attributes.get("style-name") in self.hidden_styles)
            self.open_tables.append(name)
        elif tag in ("named-range", "named-expression"):
            definition = attributes.get("cell-range-address") or attributes.get("expression", "")
            scope = "".join(self.open_tables[:1])
            names.definitions[scope, name.lower()] = definition.removeprefix("of:").removeprefix("=")

    def add_sheet(self, name: str, hidden: bool) -> None:
        self.names.sheets.append(name)
        if hidden:
            self.names.hidden.add(name)

    def text(self, words: str) -> None:
        if self.defining:
            self.names.definitions[self.defining] += words

    def end(self, tag: str) -> None:
        self.defining = None
        if tag.rpartition(":")[2] == "table":
            self.open_tables.pop()


def _refuse_entities(*_: object) -> None:
    raise ValueError("A spreadsheet declares no document type.")


def _parse(package: zipfile.ZipFile, part: str, reader: _Reader) -> None:
    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = _refuse_entities, reader.text
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    with package.open(part) as stream:
        parser.ParseFile(stream)


def read_names(path: Path) -> Names:
    reader = _Reader()
    try:
        with zipfile.ZipFile(path) as package:
            limits.check_unpacked_size(package, path.name)
            for part in ("content.xml",) if "content.xml" in package.namelist() else _WORKBOOK_PARTS:
                _parse(package, part, reader)
    except XldegError:
        raise
    except FileNotFoundError:
        raise XldegError(f"The file {path} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise XldegError(
            f"{path} cannot be opened ({error.strerror}). Close it in Excel, or check your rights."
        ) from None
    except Exception as error:  # damage raises almost anything
        raise XldegError(
            f"{path.name} is damaged, has a password, or is not an .xlsx, .xlsm or .ods workbook. "
            "Open it in Excel and save it as .xlsx without a password."
        ) from error
    return reader.names
