"""Renders the manual's pictures: `python -m docs.images.render [reports] [guide] [starter]`.

It needs an editable install, what the LibreOffice tests need, and poppler's pdftoppm. All data is simulated.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import pandas as pd
from PIL import Image, ImageOps

import xldeg
from builders import fleet_sample
from builders.starters import FOLDER
from tests.udfs.excel.libreoffice import Calc
from tests.udfs.wheels import READINGS, TIMES
from xldeg.cli.commands import app
from xldeg_installer import xlam

MARGIN = 16
FOOTER = 0.045  # of a page
HEADING = {"author": "Fleet engineering", "reading_unit": "mm"}
GUIDE = Path(__file__).parents[1] / "guide"


def page_of(pdf: Path, number: int) -> Image.Image:
    options = ["-png", "-r", "100", "-singlefile", "-f", str(number)]
    subprocess.run(["pdftoppm", *options, pdf, pdf.with_suffix("")], check=True)
    page = Image.open(pdf.with_suffix(".png")).convert("RGB")
    page = page.crop((0, 0, page.width, int((1 - FOOTER) * page.height)))
    return ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), MARGIN, "white")


def render(calc: Calc, workbook: Path, pictures: dict[str, list[int]]) -> None:
    """Save pictures of a workbook as it prints. `pictures` gives each one's pages, set side by side."""
    pdf = workbook.with_suffix(".pdf")
    calc.do("open", workbook)
    calc.do("calculate")
    calc.do("export", pdf)
    for name, numbers in pictures.items():
        pages = [page_of(pdf, number) for number in numbers]
        picture = Image.new("RGB", (sum(p.width for p in pages), max(p.height for p in pages)), "white")
        for index, page in enumerate(pages):
            picture.paste(page, (sum(p.width for p in pages[:index]), 0))
        picture.quantize(128).save(Path(__file__).with_name(f"{name}.png"), optimize=True)


def reports(calc: Calc, work: Path) -> None:
    header, *rows = fleet_sample.flanges()
    d = pd.DataFrame(rows, columns=header)
    wheels = {"baseline": 966, "study": "Wheel wear (simulated)", **HEADING}
    flanges = {"renewed": d.renewed, "dates": d.date, "study": "Flange wear (simulated)", **HEADING}
    costs = {"cost_replace": 1000, "cost_failure": 10_000, "cost_inspect": 20, "currency": "EUR"}
    practice = {"inspect_every": 100_000, "action_limit": 900}
    for name, result, pages in (
        ("report", xldeg.analyze(TIMES, READINGS, 889, at=300_000, **wheels), [1]),
        ("fleet", xldeg.forecast(d.km, d["flange (mm)"], 26, d.wheel, horizon=90_000, **flanges), [1, 2]),
        ("policy", xldeg.policy(TIMES, READINGS, 889, **costs, **practice, **wheels), [1, 3]),
    ):
        xldeg.write_report(result, work / f"{name}.xlsx")
        render(calc, work / f"{name}.xlsx", {name: pages})


def guide(calc: Calc, work: Path) -> None:
    """Run each command of the guide whose report is pictured there, as `report-NAME.png` for NAME.xlsx."""
    text = "\n".join(page.read_text("utf-8") for page in GUIDE.glob("*.md"))
    with chdir(work):
        app(["examples"], standalone_mode=False)
        for name in re.findall(r"images/report-([\w-]+)\.png", text):
            (command,) = re.findall(rf"(?m)^xldeg (.* --out {name}\.xlsx)$", text)
            Path(f"{name}.xlsx").unlink(missing_ok=True)  # or the report would be compared with it
            app(shlex.split(command), standalone_mode=False)
            render(calc, work / f"{name}.xlsx", {f"report-{name}": [1]})


def starter(calc: Calc, work: Path) -> None:
    workbook = Path(shutil.copy(FOLDER / "wheel-wear.xlsx", work))
    render(calc, workbook, {"starter": [1]})


with tempfile.TemporaryDirectory() as folder:
    addin = Path(folder) / "xldeg.xlam"
    addin.write_bytes(xlam.build())
    with closing(Calc(addin, addin.parent)) as calc:
        for draw in (reports, guide, starter):
            if draw.__name__ in sys.argv or len(sys.argv) == 1:
                draw(calc, addin.parent)
