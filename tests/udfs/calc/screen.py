"""LibreOffice on a virtual screen, worked by a real pointer and keyboard.

Its accessibility tree says where things are and whether they are ready, so every wait is for a condition.
"""

import math
import subprocess
import time

from PIL import ImageGrab

from tests.helpers import program
from tests.udfs.calc.desk import Office, wait_for

WIDTH, HEIGHT = 1100, 720
AGAIN_SECONDS = 4


def _middle(box):
    return str((box[0] + box[2]) // 2), str((box[1] + box[3]) // 2)


def _insist(act, condition, what):
    """`act`, and again if it has had no effect for long: Calc drops a click while it is busy."""
    acted = -math.inf

    def tried():
        nonlocal acted
        found = condition()
        if not found and time.monotonic() - acted > AGAIN_SECONDS:
            act()
            acted = time.monotonic()
        return found

    return wait_for(tried, what)


class Screen:
    def __init__(self, desk):
        for name in ("Xvfb", "xdotool", "pdftotext"):
            program(name)
        self.desk = desk
        shape = ("-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-dpi", "96", "-nolisten", "tcp", "-noreset")
        self.server = desk.start("Xvfb", "-displayfd", "1", *shape, stdout=subprocess.PIPE)
        self.display = desk.environment["DISPLAY"] = ":" + self.server.stdout.readline().strip()
        # LibreOffice's own widgets, since GTK's menus and dialogs are not in its accessibility tree.
        desk.environment["SAL_USE_VCLPLUGIN"] = "gen"
        self.office = Office(desk, "--nodefault")

    def open(self, path=None):
        self.office.open(path, False)
        self.office.fill_screen(WIDTH, HEIGHT)

    def xdotool(self, *arguments):
        done = self.desk.run("xdotool", *arguments)
        assert done.returncode == 0, done.stderr

    def click(self, box):
        self.xdotool("mousemove", *_middle(box), "click", "1")

    def click_cell(self, address):
        _insist(
            lambda: self.click(self.office.cell_box(address)),
            lambda: self.office.selection().replace("$", "").endswith(f".{address}"),
            f"the cursor at {address}",
        )

    def drag(self, first, last):
        start, end = (_middle(self.office.cell_box(address)) for address in (first, last))
        self.xdotool("mousemove", *start, "mousedown", "1", "mousemove", *end, "mouseup", "1")

    def open_menu(self, *path):
        """Returns where the last entry is, without clicking it."""

        def ready():
            entries = self.office.menu(*path[:-1])
            return next((entry for entry in entries if entry["name"] == path[-1] and entry["ready"]), None)

        return _insist(lambda: path[:-1] and self.choose(*path[:-1]), ready, f"the entry {path[-1]}")["box"]

    def choose(self, *path):
        self.click(self.open_menu(*path))

    def dialog(self, title, saying=""):
        def shown():
            found = (each for each in self.office.dialogs() if title in each["name"] and each["widgets"])
            return next((each for each in found if saying in words(each)), None)

        return wait_for(shown, f"the dialog {title} {saying}")

    def press(self, dialog, label):
        buttons = [
            each for each in dialog["widgets"] if each["role"] == "push_button" and each["name"] == label
        ]
        _insist(
            lambda: self.click(buttons[0]["box"]),
            lambda: all(words(each) != words(dialog) for each in self.office.dialogs()),
            f"{dialog['name']} to close",
        )

    def paste(self, rows, address):
        """As text from another program, which Calc asks how to split."""
        self.office.copy("\n".join("\t".join("" if v is None else f"{v}" for v in row) for row in rows))
        self.click_cell(address)
        self.choose("Edit", "Paste")
        self.press(self.dialog("Text Import"), "OK")
        wait_for(lambda: self.office.shown(self.office.active_sheet(), address), "the pasted cells")

    def focus(self, title):
        """There is no window manager to give a window the keyboard."""
        self.xdotool("search", "--sync", "--onlyvisible", "--name", title, "windowfocus", "--sync")

    def type_in(self, title, label, text):
        """Into the field that follows the label, in place of what it holds."""
        self.focus(title)
        self.click(field(self.dialog(title), label)["box"])
        self.xdotool("key", "ctrl+a", "BackSpace", "type", text)
        wait_for(lambda: field(self.dialog(title), label)["text"] == text, f"{text} to be typed")

    def picture(self):
        return ImageGrab.grab(xdisplay=self.display)

    def close(self):
        self.office.close()
        self.server.terminate()
        self.server.wait()
        del self.desk.environment["DISPLAY"], self.desk.environment["SAL_USE_VCLPLUGIN"]


def words(dialog):
    return "\n".join(each["text"] or each["name"] for each in dialog["widgets"] if each["role"] != "text")


def field(dialog, label):
    return next(
        each for each in dialog["widgets"] if each["role"] == "text" and each["name"].startswith(label)
    )
