import io
from contextlib import closing

import pytest
from PIL import Image

from tests.udfs.calc.desk import Desk
from tests.udfs.calc.screen import Screen
from tests.udfs.calc.user import CalcUser
from tests.udfs.excel import libreoffice
from tests.udfs.excel.simulator import Excel
from tests.udfs.excel.user import ExcelUser
from xldeg.report.plots.canvas import Picture
from xldeg_udfs.study import freshness


@pytest.fixture(scope="session")
def has_libreoffice():
    if not libreoffice.is_available():
        pytest.skip("needs LibreOffice Calc and python3-uno")


@pytest.fixture(scope="session")
def desk(has_libreoffice):
    """With the extension installed, as its user would do it."""
    with closing(Desk()) as desk:
        installed = desk.addin("install")
        assert installed.returncode == 0, installed.stderr
        yield desk


@pytest.fixture(scope="module")
def screen(desk):
    with closing(Screen(desk)) as screen:
        yield screen


@pytest.fixture
def calc_user(screen):
    return CalcUser(screen)


@pytest.fixture
def excel(addin, tmp_path, monkeypatch):
    return Excel(addin, tmp_path / "home", monkeypatch)


@pytest.fixture
def no_pictures(monkeypatch):
    """For a run in this process. Drawing them is most of what a report costs."""
    blank = io.BytesIO()
    Image.new("RGB", (1, 1)).save(blank, "png")
    monkeypatch.setattr(Picture, "png", lambda _: blank.getvalue())


@pytest.fixture
def excel_user(excel, tmp_path, no_pictures, monkeypatch):
    # The model would take a second over every letter of the inputs, at each edit.
    monkeypatch.setattr(freshness, "_LETTERS", "COLUMN($A$999:$B$999)")
    return ExcelUser(excel, tmp_path)


@pytest.fixture(
    params=[
        pytest.param("excel_user", marks=[pytest.mark.slow, pytest.mark.long]),
        pytest.param("calc_user", marks=pytest.mark.slow),
    ]
)
def user(request):
    return request.getfixturevalue(request.param)
