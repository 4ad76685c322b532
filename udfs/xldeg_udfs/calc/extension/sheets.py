"""Brings a job's sheets into the user's document, in place of the last run's, all of them or none."""

from __future__ import annotations

import re
import uuid
import zlib
from contextlib import contextmanager
from typing import Any, Iterator

from . import binding
from .cells import FORMULA_CELLS, block_at, bounds, define, formulas_with, used_corner
from .office import Refused, api, properties, service, unrecorded, url_of
from .watcher import own_edits

EVERYTHING = 1023  # CellFlags
# In this order, since some depend on those before them.
PAGE = (
    *("IsLandscape", "Width", "Height", "CenterHorizontally", "CenterVertically", "PrintGrid"),
    *("HeaderIsOn", "FooterIsOn", "TopMargin", "BottomMargin", "LeftMargin", "RightMargin"),
    *("HeaderHeight", "HeaderBodyDistance", "FooterHeight", "FooterBodyDistance"),
    *("RightPageHeaderContent", "RightPageFooterContent"),
)
FONT = ("CharFontName", "CharHeight")
LOOK = ("CharColor", "CharWeight", "CharPosture", "CellBackColor")
FROZEN = 2


@contextmanager
def _opened(url: str) -> Iterator[Any]:
    source = service("frame.Desktop").loadComponentFromURL(url, "_blank", 0, properties(Hidden=True))
    try:
        yield source
    finally:
        source.close(True)


def _temporary_name() -> str:
    return f"xldeg{uuid.uuid4().hex[:16]}"


def export_pdf(document: Any, names: list[str], target: str) -> None:
    """Writes these sheets as one PDF. It copies them out, or Calc would print the same cells of each."""
    with _opened("private:factory/scalc") as scratch:
        scratch.Sheets.getByIndex(0).Name = blank = _temporary_name()
        _copy_all(scratch, document, {name: name for name in names}, {}, 1)
        scratch.Sheets.removeByName(blank)
        for name in names:
            for cells in formulas_with(document.Sheets.getByName(name), "="):  # which may read other sheets
                copy = block_at(scratch.Sheets.getByName(name), *bounds(cells.RangeAddress))
                copy.clearContents(FORMULA_CELLS)
                copy.setDataArray(cells.getDataArray())
            _place_drawings(scratch.Sheets.getByName(name), document.Sheets.getByName(name))
        scratch.storeToURL(url_of(target), properties(FilterName="calc_pdf_Export"))


def import_sheets(
    document: Any,
    path: str,
    pairs: list[list[str]],
    earlier: list[str],
    definitions: list[list[Any]],
    after: str,
) -> None:
    """Copies the sheets of the file at `path` into the document, replacing the `earlier` ones.

    `pairs` give each sheet its new name. Each of `definitions` is a sheet or "", a name and its meaning.
    """
    sheets, titles = document.Sheets, {pair[0]: pair[1] for pair in pairs}
    position = _index(sheets, after) + 1
    aliases = {name: _temporary_name() for name in earlier}
    shown = document.CurrentController.ActiveSheet.Name
    with _opened(url_of(path)) as source, unrecorded(document):
        views = _views(source)
        _freeze_cross_sheet_formulas(source)
        _fix_fonts(source)
        tables = _tables_on(document, earlier)
        # Table[Column] holds on to the table's old header, so such formulas are entered afresh.
        tabled = (binding.formulas_holding(document, f"{table}[", earlier) for table in tables)
        afresh = [(entry, entry.text) for entries in tabled for entry in entries]
        with own_edits(document):
            for name, alias in aliases.items():
                sheets.getByName(name).Name = alias
            try:
                _require_editable_references(document, list(aliases.values()))
                _copy_all(document, source, titles, aliases, position)
            except Exception:
                for name, alias in aliases.items():
                    sheets.getByName(alias).Name = name
                raise
            for definition in definitions:
                define(document, *definition)
            for name, alias in aliases.items():
                _remove_earlier_sheet(document, alias, name)
            _copy_tables(document, source, titles, tables)
            for entry, text in afresh:
                entry.text = text
        for title, name in titles.items():
            _place_drawings(sheets.getByName(name), source.Sheets.getByName(title))
            _lay_out_view(document, sheets.getByName(name), views.get(title, {}))
        if sheets.hasByName(shown) and sheets.getByName(shown).IsVisible:
            document.CurrentController.setActiveSheet(sheets.getByName(shown))
    document.UndoManager.clear()  # its steps count sheets from the left
    document.setModified(True)


def _freeze_cross_sheet_formulas(source: Any) -> None:
    """Replaces formulas that read other sheets or names by their values, since a copy would break them."""
    reaching = re.compile("|".join(map(re.escape, ["xldeg_", *source.Sheets.ElementNames])), re.IGNORECASE)
    for sheet in source.Sheets:
        for cells in list(formulas_with(sheet, "=")):
            if reaching.search(binding.Definition(cells).text):
                values = cells.getDataArray()
                cells.clearContents(FORMULA_CELLS)
                cells.setDataArray(values)


def _fix_fonts(source: Any) -> None:
    """Sets each cell's font explicitly. A copy would take the user's default font, which may not fit."""
    for sheet in source.Sheets:
        for alike in block_at(sheet, 0, 0, *used_corner(sheet)).UniqueCellFormatRanges:
            alike.setPropertyValues(FONT, alike.getPropertyValues(FONT))


def _require_editable_references(document: Any, aliases: list[str]) -> None:
    """Refuses if a protected sheet has formulas that refer to the sheets being replaced."""
    for sheet in document.Sheets:
        locked = sheet.isProtected() and sheet.Name not in aliases
        if locked and any(list(formulas_with(sheet, alias)) for alias in aliases):
            raise Refused(
                f"'{sheet.Name}' is protected, so its formulas cannot be linked to the new results. "
                "Turn off Tools > Protect Sheet there, or let them use the results' names, and run again."
            )


def _copy_all(
    document: Any, source: Any, titles: dict[str, str], aliases: dict[str, str], position: int
) -> None:
    """Copies all the sheets or none. Each goes in its predecessor's place, or else after the one before."""
    sheets = document.Sheets
    added: list[Any] = []
    try:
        for title, name in titles.items():
            position = _index(sheets, aliases[name]) if name in aliases else position
            original = source.Sheets.getByName(title)
            copy = sheets.getByIndex(sheets.importSheet(source, title, position))
            added.append(copy)
            copy.Name, copy.IsVisible, copy.TabColor = name, original.IsVisible, original.TabColor
            _copy_page_setup(document, copy, source, original)
            _copy_conditions(document, copy, source, original)
            position += 1
    except Exception:
        for copy in added:
            sheets.removeByName(copy.Name)
        raise


def _index(sheets: Any, name: str) -> int:
    return sheets.getByName(name).RangeAddress.Sheet


def _on_sheet(address: Any, sheet: Any) -> Any:
    """The address, changed in place to be on this sheet."""
    address.Sheet = sheet.RangeAddress.Sheet
    return address


def _copy_page_setup(document: Any, sheet: Any, source: Any, original: Any) -> None:
    styles, name = document.StyleFamilies.getByName("PageStyles"), f"xldeg {sheet.Name}"
    if not styles.hasByName(name):
        styles.insertByName(name, document.createInstance("com.sun.star.style.PageStyle"))
    style = styles.getByName(name)
    model = source.StyleFamilies.getByName("PageStyles").getByName(original.PageStyle)
    fitted = model.ScaleToPagesX or model.ScaleToPagesY
    for key in (*PAGE, *(("ScaleToPagesX", "ScaleToPagesY") if fitted else ("PageScale",))):
        setattr(style, key, getattr(model, key))
    sheet.PageStyle = name
    if original.PrintAreas:
        sheet.PrintAreas = tuple(_on_sheet(area, sheet) for area in original.PrintAreas)
    if original.PrintTitleRows:
        sheet.TitleRows = _on_sheet(original.TitleRows, sheet)
    for page in original.RowPageBreaks:
        if page.ManualBreak:
            sheet.Rows.getByIndex(page.Position).IsStartOfNewPage = True


def _copy_conditions(document: Any, sheet: Any, source: Any, original: Any) -> None:
    """Copies conditional formats under new style names, since every file numbers its own from 1."""
    styles, models = (owner.StyleFamilies.getByName("CellStyles") for owner in (document, source))
    for rules in original.ConditionalFormats.ConditionalFormats:
        for area in rules.Range.RangeAddresses:
            cells = block_at(sheet, *bounds(area))
            entries = block_at(original, *bounds(area)).ConditionalFormat
            for entry in entries:
                model = models.getByName(entry.StyleName)
                appearance = {
                    key: getattr(model, key)
                    for key in LOOK
                    if model.getPropertyState(key).value == "DIRECT_VALUE"
                }
                name = f"xldeg {zlib.crc32(repr(appearance).encode()):08x}"
                if not styles.hasByName(name):
                    styles.insertByName(name, document.createInstance("com.sun.star.style.CellStyle"))
                    for key, value in appearance.items():
                        setattr(styles.getByName(name), key, value)
                entry.StyleName, entry.SourcePosition = name, _on_sheet(entry.SourcePosition, sheet)
            for earlier in sheet.ConditionalFormats.ConditionalFormats:
                if bounds(earlier.Range.RangeAddresses[0]) == bounds(area):
                    sheet.ConditionalFormats.removeByID(earlier.ID)
            cells.ConditionalFormat = entries


def _tables_on(document: Any, sheets: list[str]) -> set[str]:
    """The names of the tables (database ranges) on these sheets."""
    indices = {_index(document.Sheets, name) for name in sheets}
    return {table.Name for table in document.DatabaseRanges if table.DataArea.Sheet in indices}


def _copy_tables(document: Any, source: Any, titles: dict[str, str], earlier: set[str]) -> None:
    """Copies the tables (database ranges), which carry the filter buttons. Each keeps its earlier name."""
    tables = document.DatabaseRanges
    for name in filter(tables.hasByName, earlier):
        tables.removeByName(name)
    for table in source.DatabaseRanges:
        sheet = document.Sheets.getByName(titles[source.Sheets.getByIndex(table.DataArea.Sheet).Name])
        kept = sorted(name for name in earlier if re.fullmatch(rf"{re.escape(table.Name)}(_\d+)?", name))
        numbered = (f"{table.Name}_{number}" for number in range(2, tables.Count + 2))
        name = next(name for name in (*kept, table.Name, *numbered) if not tables.hasByName(name))
        tables.addNewByName(name, _on_sheet(table.DataArea, sheet))
        tables.getByName(name).ContainsHeader = True
        tables.getByName(name).AutoFilter = table.AutoFilter


def _remove_earlier_sheet(document: Any, alias: str, name: str) -> None:
    """Points formulas and charts from the sheet `alias` to its successor `name`, and removes it."""
    sheets = document.Sheets
    sheet = sheets.getByName(alias)
    pointing, charts = binding.formulas_holding(document, alias, [alias]), _charts_on(document, sheet)
    if not sheets.hasByName(name) and (pointing or charts):
        _leave_placeholder(sheet, name)
        return
    quoted = "'" + name.replace("'", "''") + "'"
    for entry in pointing:
        entry.text = entry.text.replace(alias, quoted)
    for chart in charts:
        _repoint_chart(chart.EmbeddedObject, alias, quoted)
    sheets.removeByName(alias)


def _leave_placeholder(sheet: Any, name: str) -> None:
    """Hides a sheet that the new report lacks, and fills it with #N/A, since a blank would pass for zero."""
    used = block_at(sheet, 0, 0, *used_corner(sheet))
    sheet.Name = name
    used.merge(False)
    sheet.clearContents(EVERYTHING)
    used.setArrayFormula("=NA()")
    sheet.IsVisible = False


def _charts_on(document: Any, data: Any) -> list[Any]:
    """The charts of other sheets that draw cells of `data`."""
    index = data.RangeAddress.Sheet
    charts = (chart for sheet in document.Sheets if sheet.Name != data.Name for chart in sheet.Charts)
    return [chart for chart in charts if any(area.Sheet == index for area in chart.Ranges)]


def _repoint_chart(chart: Any, alias: str, quoted: str) -> None:
    """Makes a chart's series read the sheet `quoted` in place of `alias`."""
    for series in chart.getUsedData().DataSequences:
        for part in ("Values", "Label"):
            old = getattr(series, part)
            if old and alias in old.SourceRangeRepresentation:
                place = old.SourceRangeRepresentation.replace(alias, quoted)
                new = chart.getDataProvider().createDataSequenceByRangeRepresentation(place)
                new.Role = old.Role
                setattr(series, part, new)


def _place_drawings(sheet: Any, original: Any) -> None:
    """Anchors a copied sheet's drawings to its own cells. Calc leaves them on the sheet of the old number."""
    for shape, model in zip(sheet.DrawPage, original.DrawPage):
        if hasattr(model.Anchor, "CellAddress"):
            at, position, old = model.Anchor.CellAddress, model.Position, model.Anchor.Position
            shape.Anchor = cell = sheet.getCellByPosition(at.Column, at.Row)
            new = cell.Position
            shape.Position = api("awt.Point")(position.X + new.X - old.X, position.Y + new.Y - old.Y)
            shape.Size = model.Size


def _views(source: Any) -> dict[str, dict[str, Any]]:
    """How each sheet is shown: its grid lines and frozen panes."""
    tables = {setting.Name: setting.Value for setting in source.ViewData.getByIndex(0)}["Tables"]
    return {
        name: {setting.Name: setting.Value for setting in tables.getByName(name)}
        for name in tables.ElementNames
    }


def _frozen(view: dict[str, Any], axis: str) -> int:
    """The number of frozen columns or rows in a sheet's view settings."""
    position = view.get(f"{axis}SplitPosition", view.get(f"{axis}SplitPositionTwips", 0))
    return position if view.get(f"{axis}SplitMode") == FROZEN else 0


def _lay_out_view(document: Any, sheet: Any, view: dict[str, Any]) -> None:
    """Gives a visible sheet the frozen panes and grid lines of `view`."""
    if not sheet.IsVisible:
        return
    controller = document.CurrentController
    controller.setActiveSheet(sheet)
    columns, rows = (_frozen(view, axis) for axis in ("Horizontal", "Vertical"))
    if columns or rows:
        controller.freezeAtPosition(columns, rows)
    grid = properties(ToggleSheetGrid=view.get("ShowGrid", True))
    service("frame.DispatchHelper").executeDispatch(controller.Frame, ".uno:ToggleSheetGrid", "", 0, grid)
