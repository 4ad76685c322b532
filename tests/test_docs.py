"""The manual's links resolve, and its examples run on simulated data."""

import csv
import re
import shlex

import openpyxl
import pytest

from builders import fleet_sample, samples, wheelset_sample
from tests.helpers import ROOT, shared

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"(?ms)^```(\w*)\n(.*?)^```")
COMMAND = re.compile(r"(?m)(?:^|&& )(?:\.venv/bin/)?xldeg (.*?)(?= &&|$)")
# The files that the examples name, without their endings.
INPUTS = {
    "wheels": samples.wheels,
    "positions": samples.wheels_by_position,
    "returns": samples.wheel_lives,
    "pumps": samples.pumps,
    "cages": samples.heated_devices,
    "bond": samples.adhesive,
    "fleet": fleet_sample.flanges,
    "flanges": fleet_sample.flanges,
    "wheelsets": wheelset_sample.wheelsets,
}


def blocks(page):
    return FENCED.findall(page.read_text("utf-8"))


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def all_commands(page):
    text = "\n".join(code for language, code in blocks(page) if language != "python").replace("\\\n", " ")
    return [shlex.split(line, comments=True) for line in COMMAND.findall(text)]


def public_commands(page):
    return [typed for typed in all_commands(page) if any(word.startswith("../shared/") for word in typed)]


def commands(page):
    return [typed for typed in all_commands(page) if typed not in public_commands(page)]


def scripts(page):
    return [code for language, code in blocks(page) if language == "python"]


def having(examples):
    pages = [page for page in PAGES if examples(page)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def folder(page, tmp_path, monkeypatch):
    """The working folder, with the input files that the page names."""
    monkeypatch.chdir(tmp_path)
    for name, ending in set(re.findall(r"([\w-]+)\.(csv|xlsx)", page.read_text("utf-8"))):
        if name in INPUTS and ending == "csv":
            with open(f"{name}.csv", "w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(INPUTS[name]())
        elif name in INPUTS:
            book = openpyxl.Workbook()
            book.active.title = "2025"
            for row in INPUTS[name]():
                book.active.append(row)
            book.save(f"{name}.xlsx")
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        target, _, anchor = link.partition("#")
        path = page.parent / (target or page.name)
        assert path.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", prose(path))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], link


@having(commands)
def test_the_commands_run(page, folder, xldeg_command):
    for arguments in commands(page):
        done = xldeg_command(*arguments)
        assert done.code == 0 and done.out, f"xldeg {shlex.join(arguments)}\n{done.err}"
        if "--out" in arguments:
            assert (folder / arguments[arguments.index("--out") + 1]).exists()


@having(public_commands)
def test_the_commands_run_on_public_data(page, xldeg_command):
    for typed in public_commands(page):
        arguments = [shared(a.removeprefix("../shared/")) if a.startswith("../shared/") else a for a in typed]
        done = xldeg_command(*arguments)
        assert done.code == 0 and done.out, f"xldeg {shlex.join(typed)}\n{done.err}"


@having(scripts)
def test_the_python_examples_run(page, folder):
    names = {}
    for code in scripts(page):
        exec(compile(code, page.name, "exec"), names)
        for report in re.findall(r'write_report\(\w+, "([^"]+)"', code):
            assert (folder / report).exists()
