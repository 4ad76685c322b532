import pytest

from tests.excel.simulator import Excel
from xldeg_installer import xlam


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "xldeg.xlam"
    path.write_bytes(xlam.build())
    return path


@pytest.fixture
def excel(addin, tmp_path, monkeypatch):
    return Excel(addin, tmp_path / "home", monkeypatch)


@pytest.fixture
def mac_excel(addin, tmp_path, monkeypatch):
    return Excel(addin, tmp_path / "home", monkeypatch, mac=True)
