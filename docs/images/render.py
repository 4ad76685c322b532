"""Renders the walk-through's pictures: `python -m docs.images.render`, in an editable install.

It needs what the LibreOffice tests need, and poppler's pdftoppm.
"""

import shutil
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from PIL import Image, ImageOps

import xldeg
from builders.starters import FOLDER
from tests.udfs.excel.libreoffice import Calc
from tests.udfs.wheels import READINGS, TIMES
from xldeg_installer import xlam

MARGIN = 16


def render(calc: Calc, workbook: Path, pages: dict[int, str]) -> None:
    pdf, png = workbook.with_suffix(".pdf"), workbook.with_suffix(".png")
    calc.do("open", workbook)
    calc.do("calculate")
    calc.do("export", pdf)
    for page, name in pages.items():
        options = ["-png", "-r", "110", "-singlefile", "-f", str(page)]
        subprocess.run(["pdftoppm", *options, pdf, png.with_suffix("")], check=True)
        picture = Image.open(png).convert("RGB")
        picture = picture.crop((0, 0, picture.width, int(0.92 * picture.height)))  # without the footer
        picture = ImageOps.expand(picture.crop(ImageOps.invert(picture).getbbox()), MARGIN, "white")
        picture.quantize(128).save(Path(__file__).with_name(f"{name}.png"), optimize=True)


with tempfile.TemporaryDirectory() as folder:
    work = Path(folder)
    (work / "xldeg.xlam").write_bytes(xlam.build())
    xldeg.write_report(xldeg.analyze(TIMES, READINGS, 889, baseline=966, at=300_000), work / "report.xlsx")
    starter = Path(shutil.copy(FOLDER / "wheel-wear.xlsx", work))
    with closing(Calc(work / "xldeg.xlam", work)) as calc:
        render(calc, work / "report.xlsx", {1: "report"})
        render(calc, starter, {1: "starter", 2: "starter-data", 3: "settings"})
