"""Looks at and edits LibreOffice's documents for desk.Office. It runs on the Python that has `uno`.

Each line on standard input names a method of Driver and its arguments, and is answered by a line.
"""

import json
import sys
import threading
import time
import traceback
from contextlib import suppress

import uno
import unohelper
from com.sun.star.awt import Rectangle, XCallback
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.datatransfer import DataFlavor, XTransferable
from com.sun.star.frame import XStatusListener
from com.sun.star.util import URL

FILTERS = {"xlsx": "Calc MS Excel 2007 XML", "ods": "calc8", "pdf": "calc_pdf_Export"}
PROTOCOL = "org.xldeg.command:"
ROLES = {
    uno.getConstantByName(f"com.sun.star.accessibility.AccessibleRole.{name}"): name.lower()
    for name in ("MENU", "MENU_ITEM", "PUSH_BUTTON", "TEXT", "LABEL", "STATIC", "LIST_ITEM", "PARAGRAPH")
}
SHEET_ROLE = uno.getConstantByName("com.sun.star.accessibility.AccessibleRole.DOCUMENT_SPREADSHEET")
TOOL_BAR_ROLE = uno.getConstantByName("com.sun.star.accessibility.AccessibleRole.TOOL_BAR")
MENU_BAR_ROLE = uno.getConstantByName("com.sun.star.accessibility.AccessibleRole.MENU_BAR")


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


class Runs(unohelper.Base, XStatusListener):
    """Counts the commands that have ended, by when Cancel run is switched off."""

    running, ended = False, 0

    def statusChanged(self, event):
        self.ended += self.running and not event.IsEnabled
        self.running = event.IsEnabled

    def disposing(self, event):
        pass


class Text(unohelper.Base, XTransferable):
    def __init__(self, text):
        self.text = text

    def getTransferDataFlavors(self):
        return (DataFlavor("text/plain;charset=utf-16", "Text", uno.getTypeByName("string")),)

    def isDataFlavorSupported(self, flavor):
        return flavor.MimeType == "text/plain;charset=utf-16"

    def getTransferData(self, flavor):
        return self.text


def children(context):
    found = map(context.getAccessibleChild, range(context.AccessibleChildCount))
    return [child.getAccessibleContext() for child in found if hasattr(child, "getAccessibleContext")]


def has_state(context, name):
    state, states = (
        uno.getConstantByName(f"com.sun.star.accessibility.AccessibleStateType.{name}"),
        context.AccessibleStateSet,
    )
    return bool(states & state) if isinstance(states, int) else states.contains(state)


def box(context):
    corner, size = context.LocationOnScreen, context.Size
    return corner.X, corner.Y, corner.X + size.Width, corner.Y + size.Height


def described(context):
    return {
        "role": ROLES.get(context.AccessibleRole),
        "name": context.AccessibleName,
        "text": getattr(context, "Text", ""),
        "box": box(context),
        "ready": has_state(context, "SHOWING") and has_state(context, "ENABLED"),
    }


def widgets(context):
    """Those of ROLES, in the order of the dialog."""
    found = [described(context)] if context.AccessibleRole in ROLES else []
    if context.AccessibleChildCount < 50 and not found:
        found += [widget for child in children(context) for widget in widgets(child)]
    return found


class Driver:
    def __init__(self, pipe):
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        while True:
            try:
                self.context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
                break
            except NoConnectException:
                time.sleep(0.1)
        self.desktop = self.service("frame.Desktop")
        self.book = self.runs = None

    def service(self, name):
        return self.context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", self.context)

    def open(self, path=None, hidden=True):
        url = uno.systemPathToFileUrl(path) if path else "private:factory/scalc"
        self.adopt(self.desktop.loadComponentFromURL(url, "_blank", 0, properties(Hidden=hidden)))

    def adopt(self, book=None):
        """Closes the document in use for another: by default one that something else has opened."""
        book = book or next(each for each in self.desktop.Components if each != self.book)
        if self.book:
            self.book.close(True)
        self.book = book
        if not self.runs:
            self.runs, address = Runs(), self.address("cancel")
            self.dispatcher(address).addStatusListener(self.runs, address)

    def prepare(self):
        """No tips or notes of a first start, which would cover the sheet."""
        for path, values in {
            "/org.openoffice.Office.Common/Misc": {"ShowTipOfTheDay": False, "UseSystemFileDialog": False},
            "/org.openoffice.Setup/Product": {"ooSetupLastVersion": "999.9"},
        }.items():
            node = self.service("configuration.ConfigurationProvider").createInstanceWithArguments(
                "com.sun.star.configuration.ConfigurationUpdateAccess", properties(nodepath=path)
            )
            for name, value in values.items():
                node.setPropertyValue(name, value)
            node.commitChanges()

    def fill_screen(self, width, height):
        frame = self.book.CurrentController.Frame
        frame.ContainerWindow.setPosSize(0, 0, width, height, 15)
        frame.LayoutManager.hideElement("private:resource/toolbar/formatobjectbar")
        self.book.CurrentController.getSidebar().setVisible(False)
        frame.activate()

    def zoom(self, percent):
        self.book.CurrentController.ZoomValue = percent

    def copy(self, text):
        self.service("datatransfer.clipboard.SystemClipboard").setContents(Text(text), None)

    def menu(self, *path):
        """The entries of the menu bar, or of the menu that `path` leads to."""
        window = self.book.CurrentController.Frame.ContainerWindow.AccessibleContext
        for _ in range(3):
            bars = [child for child in children(window) if child.AccessibleRole == MENU_BAR_ROLE]
            if bars:
                break
            window = window.AccessibleParent.AccessibleContext
        (menu,) = bars
        for name in path:
            menu = next(child for child in children(menu) if child.AccessibleName == name)
        return [described(child) for child in children(menu)]

    def dialogs(self):
        """Each window that is open beside the documents'. One that closes while it is read is left out."""
        toolkit, found = self.service("awt.Toolkit"), []
        documents = [frame.ContainerWindow for frame in self.desktop.Frames]
        for index in range(toolkit.TopWindowCount):
            with suppress(Exception):
                window = toolkit.getTopWindow(index)
                if window not in documents and window.isVisible() and window.AccessibleContext.AccessibleName:
                    found.append(
                        {**described(window.AccessibleContext), "widgets": widgets(window.AccessibleContext)}
                    )
        return found

    def answer(self, title, texts, item, button):
        """Fills in the open dialog: its fields by the start of their labels, or its list. Then a button."""
        toolkit = self.service("awt.Toolkit")
        windows = (toolkit.getTopWindow(index) for index in range(toolkit.TopWindowCount))
        pending = [
            w.AccessibleContext
            for w in windows
            if w.isVisible() and w.AccessibleContext.AccessibleName == title
        ][-1:]
        found = []
        while pending:
            found.append(context := pending.pop(0))
            pending += children(context)
        for label, text in texts.items():
            next(
                c
                for c in found
                if ROLES.get(c.AccessibleRole) == "text" and c.AccessibleName.startswith(label)
            ).setText(text)
        if item is not None:
            chosen = next(
                c for c in found if ROLES.get(c.AccessibleRole) == "list_item" and item in c.AccessibleName
            )
            chosen.AccessibleParent.AccessibleContext.selectAccessibleChild(chosen.AccessibleIndexInParent)
        next(
            c for c in found if ROLES.get(c.AccessibleRole) == "push_button" and c.AccessibleName == button
        ).doAccessibleAction(0)

    def cell_box(self, address):
        """Where the cell of the active sheet is on the screen."""
        controller = self.book.CurrentController
        pending = [controller.Frame.ComponentWindow.AccessibleContext]
        while (grid := pending.pop(0)).AccessibleRole != SHEET_ROLE:
            pending += children(grid) if grid.AccessibleRole != TOOL_BAR_ROLE else []
        at = controller.ActiveSheet.getCellRangeByName(address).CellAddress
        table = grid.getAccessibleChild(0).AccessibleContext
        return box(table.getAccessibleCellAt(at.Row, at.Column).AccessibleContext)

    def selection(self):
        return self.book.CurrentSelection.AbsoluteName

    def save(self, path):
        self.book.storeToURL(
            uno.systemPathToFileUrl(path), properties(FilterName=FILTERS[path.split(".")[-1]])
        )

    def address(self, command):
        return self.service("util.URLTransformer").parseStrict(URL(Complete=PROTOCOL + command))[1]

    def dispatcher(self, address):
        return self.book.CurrentController.Frame.queryDispatch(address, "_self", 0)

    def dispatch(self, command):
        self.dispatcher(self.address(command)).dispatch(self.address(command), ())

    def ended(self):
        return self.runs.ended

    def running(self):
        return self.runs.running

    def modified(self):
        return self.book.isModified()

    def sheets(self, only_visible=False):
        return [sheet.Name for sheet in self.book.Sheets if sheet.IsVisible or not only_visible]

    def active_sheet(self):
        return self.book.CurrentController.ActiveSheet.Name

    def add_sheet(self, name):
        self.book.Sheets.insertNewByName(name, self.book.Sheets.Count)

    def rename(self, sheet, name):
        self.book.Sheets.getByName(sheet).Name = name

    def copy_sheet(self, sheet, name):
        self.book.Sheets.copyByName(sheet, name, self.book.Sheets.Count)

    def _lines(self, sheet, address):
        cells = self.cells(sheet, address)
        return cells.Rows if address[0].isdigit() else cells.Columns

    def insert(self, sheet, address):
        """Whole rows or columns, such as 3:4 or B:B."""
        lines = self._lines(sheet, address)
        lines.insertByIndex(0, lines.Count)

    def delete(self, sheet, address):
        lines = self._lines(sheet, address)
        lines.removeByIndex(0, lines.Count)

    def sort(self, sheet, address, column, ascending):
        """Under its header row."""
        field = uno.createUnoStruct("com.sun.star.table.TableSortField")
        field.Field, field.IsAscending = column, ascending
        fields = uno.Any("[]com.sun.star.table.TableSortField", (field,))
        uno.invoke(self.cells(sheet, address), "sort", (properties(SortFields=fields, ContainsHeader=True),))

    def filter(self, sheet, address, column, text):
        cells, field = self.cells(sheet, address), uno.createUnoStruct("com.sun.star.sheet.TableFilterField")
        field.Field, field.Operator, field.StringValue = (
            column,
            uno.Enum("com.sun.star.sheet.FilterOperator", "EQUAL"),
            text,
        )
        rule = cells.createFilterDescriptor(True)
        rule.ContainsHeader = True
        rule.setFilterFields((field,) if text else ())
        cells.filter(rule)

    def comment(self, sheet, address, text):
        self.book.Sheets.getByName(sheet).Annotations.insertNew(self.cells(sheet, address).CellAddress, text)

    def count_dates_from(self, year):
        self.book.NullDate = uno.createUnoStruct("com.sun.star.util.Date", 1, 1, year)

    def protect(self, sheet, on):
        (self.book.Sheets.getByName(sheet).protect if on else self.book.Sheets.getByName(sheet).unprotect)("")

    def cells(self, sheet, address):
        return self.book.Sheets.getByName(sheet).getCellRangeByName(address)

    def select(self, sheet, address):
        self.book.CurrentController.select(self.cells(sheet, address))

    def put(self, sheet, address, rows):
        self.cells(sheet, address).setDataArray(tuple(map(tuple, rows)))

    def enter(self, sheet, address, formula):
        cells = self.cells(sheet, address)
        (cells.setArrayFormula if ":" in address else cells.setFormula)(formula)

    def formula(self, sheet, address):
        return self.cells(sheet, address).Formula

    def shown(self, sheet, address):
        return self.cells(sheet, address).String

    def values(self, sheet, address=None):
        """By default every used cell. An error reads as None."""
        if address:
            return self.cells(sheet, address).getDataArray()
        cursor = self.book.Sheets.getByName(sheet).createCursor()
        cursor.gotoEndOfUsedArea(False)
        end = cursor.RangeAddress
        return cursor.Spreadsheet.getCellRangeByPosition(0, 0, end.EndColumn, end.EndRow).getDataArray()

    def names(self):
        return {name.Name: name.Content for name in self.book.NamedRanges}

    def named(self, name):
        return self.book.NamedRanges.getByName(name).ReferredCells.getDataArray()

    def add_chart(self, sheet, name):
        """Of the cells that `name` names."""
        source = self.book.NamedRanges.getByName(name).ReferredCells.RangeAddress
        self.book.Sheets.getByName(sheet).Charts.addNewByName(
            "mine", Rectangle(0, 0, 9000, 6000), (source,), 1, 1
        )

    def drawings(self, sheet):
        """The number of pictures, and for each chart the sheets that it draws from."""
        page, sheets = self.book.Sheets.getByName(sheet), self.book.Sheets
        pictures = sum(shape.ShapeType.endswith("GraphicObjectShape") for shape in page.DrawPage)
        return pictures, [
            sorted({sheets.getByIndex(area.Sheet).Name for area in c.Ranges}) for c in page.Charts
        ]

    def anchors(self, sheet):
        """The sheet and the row to which each drawing is tied."""
        cells = (shape.Anchor for shape in self.book.Sheets.getByName(sheet).DrawPage)
        return [(cell.Spreadsheet.Name, cell.CellAddress.Row) for cell in cells]

    def function_help(self):
        """What the function wizard shows of each XLDEG formula: its summary, and its arguments' help."""
        listed = (
            {each.Name: each.Value for each in entry} for entry in self.service("sheet.FunctionDescriptions")
        )
        return {
            told["Name"]: (
                told["Description"],
                [(each.Name, each.Description) for each in told["Arguments"] or ()],
            )
            for told in listed
            if told["Name"].startswith("XLDEG_")
        }


class Call(unohelper.Base, XCallback):
    """Made on LibreOffice's main thread, between two events, as a user's actions are."""

    def __init__(self, method, *arguments):
        self.method, self.arguments, self.done = method, arguments, threading.Event()
        driver.service("awt.AsyncCallback").addCallback(self, None)
        self.done.wait()

    def notify(self, data):
        try:
            self.reply = {"result": getattr(driver, self.method)(*self.arguments)}
        except Exception:
            self.reply = {"fault": traceback.format_exc()}
        self.done.set()


driver = Driver(sys.argv[1])
for line in sys.stdin:
    print(json.dumps(Call(*json.loads(line)).reply), flush=True)
if driver.book:
    driver.book.close(True)
driver.desktop.terminate()
