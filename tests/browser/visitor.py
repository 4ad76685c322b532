"""Uses the page as a person does, in a browser that has no network."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright
from pytest import approx

LAPTOP = {"width": 1366, "height": 680}
# In milliseconds: for Python to finish, and for anything else. Only a fault needs them in full.
PATIENCE, _GLANCE = 120_000, 20_000
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def alike(rows):
    """To compare with: the same texts, and numbers within 1 part in 10,000."""
    return [[approx(each, rel=1e-4) if isinstance(each, float) else each for each in row] for row in rows]


def unrounded(tile):
    """Dates and words stay as they are."""

    def number(text):
        try:
            return float(text)
        except ValueError:
            return text

    return [number(each) for each in tile.split(" | ")]


@contextmanager
def chromium():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "Install Chromium, or name it in CHROMIUM."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()


class Visitor:
    """`faults` gathers the page's errors and dialogs, and any address that it asks for."""

    def __init__(self, browser, file, viewport=LAPTOP):
        self.browser, self.faults = browser, []
        self.context = browser.new_context(viewport=viewport, offline=True)
        self.context.set_default_timeout(_GLANCE)
        self.page = page = self.context.new_page()
        own = (Path(file).absolute().as_uri(), "data:", "blob:")
        self.context.on("request", lambda sent: sent.url.startswith(own) or self.faults.append(sent.url))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.goto(own[0], timeout=PATIENCE)

    def wait(self):
        """Until the page has nothing left to do."""
        self.page.locator("body[data-busy=false]").wait_for(timeout=PATIENCE)
        return self

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def click(self, name):
        self.button(name).click()
        return self.wait()

    def give(self, *files):
        self.page.locator("input[type=file]").set_input_files(list(files))
        return self.wait()

    def example(self, title):
        self.click("Examples").page.locator("#examples button", has_text=title).click()
        return self.wait()

    def fill(self, label, text):
        self.page.get_by_label(label).and_(self.page.locator("input[type=text]")).first.fill(str(text))

    def ask(self, question):
        self.page.get_by_role("radio", name=question).check()
        return self.wait()

    def download(self, button, folder):
        with self.page.expect_download(timeout=PATIENCE) as expected:
            self.click(button)
            assert not self.text("#error")
        path = Path(folder, expected.value.suggested_filename)
        expected.value.save_as(path)
        return path

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def figures(self):
        """Each headline figure and its bounds, unrounded."""
        return [unrounded(each.get_attribute("value")) for each in self.page.locator(".tile data").all()]

    def processor_seconds(self):
        """That the page's Python has used. Unlike the clock, they do not grow on a busy machine."""
        listed = self.browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
        threads = (each for process in listed for each in Path(f"/proc/{process['id']}/task").glob("*"))
        ticks = 0
        for thread in threads:
            try:
                name, _, counts = (thread / "stat").read_text().rpartition(")")
            except OSError:  # it has just ended
                continue
            if "DedicatedWorker" in name:
                ticks += sum(map(int, counts.split()[11:13]))
        return ticks / os.sysconf("SC_CLK_TCK")

    def picture(self, name):
        """Kept in the folder that XLDEG_PICTURES names, if any, for a person to look at."""
        if folder := os.environ.get("XLDEG_PICTURES"):
            self.page.screenshot(path=Path(folder, f"{name}.png"))
