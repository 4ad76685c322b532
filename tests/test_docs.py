"""Each page's commands and Python blocks run as typed, in order, in an empty folder.

The strict build of the site, in .ci/run, checks the links within docs/.
"""

import csv
import re
import shlex
from datetime import datetime
from pathlib import Path

import pytest

import xldeg
from builders import fleet_sample, lathe_sample, samples, wheelset_sample
from docs.images import layers
from tests.helpers import ROOT, shared
from xldeg.templates import EXAMPLES

FRONT_PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md"]
PAGES = [*FRONT_PAGES, *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"(?ms)^```(\w*)\n(.*?)^```")
COMMAND = re.compile(r"(?m)(?:^|&& )(?:\.venv/bin/)?xldeg (.*?)(?= &&|$)")
PUBLIC_DATA = "../shared/"
GENERATORS = {
    "wheels_simulated.csv": samples.wheels,
    "positions_simulated.csv": samples.wheels_by_position,
    "flanges_simulated.csv": fleet_sample.flanges,
    "wheelsets_simulated.csv": wheelset_sample.wheelsets,
    "lathe_simulated.csv": lathe_sample.turned_wheels,
    "pumps_simulated.csv": samples.pumps,
    "devices_simulated.csv": samples.heated_devices,
    "resistors_simulated.csv": samples.heated_resistors,
    "adhesive_simulated.csv": samples.adhesive,
}


def examples(page):
    """Return the page's Python blocks, as text, and its xldeg commands, as lists of arguments, in order."""
    steps = []
    for language, code in FENCED.findall(page.read_text("utf-8")):
        if language == "python":
            steps.append(code)
        else:
            steps += [shlex.split(line) for line in COMMAND.findall(code)]
    return steps


def page_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=page_name)
def test_the_examples_run_in_an_empty_folder(page, empty_folder, xldeg_command):
    variables = {}
    for step in examples(page):
        if isinstance(step, str):
            exec(compile(step, page.name, "exec"), variables)
            written = re.findall(r'write_report\(\w+, "([^"]+)"', step)
        else:
            done = xldeg_command(*(located(argument, page) for argument in step))
            assert done.code == 0 and done.out, f"xldeg {shlex.join(step)}\n{done.err}"
            written = [step[index + 1] for index, argument in enumerate(step) if argument == "--out"]
        assert [name for name in written if not Path(name).exists()] == []


def located(argument, page):
    """Point an argument at the public data if it names some. Only the pages of evidence may do so."""
    if not argument.startswith(PUBLIC_DATA):
        return argument
    assert page.parent.name == "methods", f"A user who has installed xldeg has no {argument}"
    return shared(argument.removeprefix(PUBLIC_DATA))


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_each_command_can_be_pasted_into_any_shell(page):
    """Windows cannot continue a line with a backslash, and an indented command would go untested."""
    assert re.findall(r"(?m)^xldeg .*\\$|^ {4,}xldeg .*", page.read_text("utf-8")) == []


@pytest.mark.parametrize("page", FRONT_PAGES, ids=page_name)
def test_the_links_of_the_pages_outside_the_site_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = ROOT / (name or page.name)
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], link


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"(?m)^\.\. auto\w+:: (\w+)", (ROOT / "docs/reference/api.rst").read_text("utf-8"))
    assert {*listed, "__version__"} == set(xldeg.__all__)


def as_text(cell):
    if cell is None:
        return ""
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    return str(cell).removesuffix(".0")


def test_the_example_files_hold_their_generators_rows(empty_folder, xldeg_command):
    assert "simulated" in xldeg_command("examples").out.splitlines()[0]
    assert {path.name for path in Path().iterdir()} == GENERATORS.keys() == EXAMPLES.keys()
    for name, generate in GENERATORS.items():
        written = list(csv.reader(Path(name).read_text("utf-8").splitlines()))
        assert written == [[as_text(cell) for cell in row] for row in generate()], name


def test_the_example_files_overwrite_nothing(empty_folder, xldeg_command):
    mine = Path("wheels_simulated.csv")
    mine.write_text("my own readings")
    done = xldeg_command("examples")
    assert done.code == 0 and "wheels_simulated.csv exists already, and was left as it is." in done.out
    assert mine.read_text() == "my own readings" and Path("pumps_simulated.csv").exists()


def test_a_mistyped_template_gets_the_nearest_name(empty_folder, xldeg_command):
    done = xldeg_command("template", "two-supliers")
    assert (done.code, done.err) == (2, 'There is no template "two-supliers". Did you mean two-suppliers?\n')


def test_the_picture_of_the_layers_is_current():
    assert layers.PICTURE.read_text("utf-8") == layers.svg(), "Run `python -m docs.images.layers`."
