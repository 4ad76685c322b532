"""Drives LibreOffice for libreoffice.py. It runs on the system's Python, the one that has `uno`.

Each line on standard input is a JSON command, answered by a line on standard output. While a command
runs, each CallUDF from Basic goes out as a line too, and waits for its answer.
"""

import json
import sys
import time

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.task import XJob


def exchange(message):
    print(json.dumps(message), flush=True)
    return json.loads(sys.stdin.readline() or "null")


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


class Bridge(unohelper.Base, XJob):
    def execute(self, arguments):
        return tuple(exchange({"call": [argument.Value for argument in arguments]}))


class Office:
    def __init__(self, pipe):
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        for _ in range(600):
            try:
                self.context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
                break
            except NoConnectException:
                time.sleep(0.1)
        self.desktop = self.service("com.sun.star.frame.Desktop")
        self.book = None

    def service(self, name):
        return self.context.ServiceManager.createInstanceWithContext(name, self.context)

    def load_addin(self, modules):
        """Into the application's own library, so that the workbooks stay plain .xlsx files."""
        libraries = self.service("com.sun.star.script.ApplicationScriptLibraryContainer")
        libraries.loadLibrary("Standard")
        for name, source in modules.items():
            libraries.getByName("Standard").insertByName(name, source)
        self.bridge = Bridge()
        self.invoke("FormulaServer.Connect", self.bridge)

    def invoke(self, macro, *arguments):
        provider = self.service(
            "com.sun.star.script.provider.MasterScriptProviderFactory"
        ).createScriptProvider("")
        script = provider.getScript(
            f"vnd.sun.star.script:Standard.{macro}?language=Basic&location=application"
        )
        return script.invoke(arguments, (), ())[0]

    def open(self, path):
        if self.book:
            self.book.close(True)
        url = uno.systemPathToFileUrl(path)
        how = properties(MacroExecutionMode=4, Hidden=True)  # with a view, LibreOffice now and then hangs
        self.book = self.desktop.loadComponentFromURL(url, "_blank", 0, how)

    def cells(self, sheet, address):
        return self.book.Sheets.getByName(sheet).getCellRangeByName(address)

    def put(self, sheet, address, rows):
        self.cells(sheet, address).setDataArray(tuple(map(tuple, rows)))

    def enter(self, sheet, address, formula):
        self.cells(sheet, address).setFormula(formula)

    def calculate(self):
        self.book.calculateAll()

    def values(self, sheet):
        """Every used cell; an error reads as None."""
        cursor = self.book.Sheets.getByName(sheet).createCursor()
        cursor.gotoEndOfUsedArea(True)
        end = cursor.RangeAddress
        return cursor.Spreadsheet.getCellRangeByPosition(0, 0, end.EndColumn, end.EndRow).getDataArray()

    def export(self, path):
        self.book.storeToURL(uno.systemPathToFileUrl(path), properties(FilterName="calc_pdf_Export"))


office = Office(sys.argv[1])
command = exchange({"result": None})
while command:
    command = exchange({"result": getattr(office, command[0])(*command[1:])})
if office.book:
    office.book.close(True)
office.desktop.terminate()
