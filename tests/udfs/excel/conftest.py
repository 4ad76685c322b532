import pytest

from tests.udfs.excel.simulator import Excel


@pytest.fixture
def excel(addin, tmp_path, monkeypatch):
    return Excel(addin, tmp_path / "home", monkeypatch)


@pytest.fixture
def mac_excel(addin, tmp_path, monkeypatch):
    return Excel(addin, tmp_path / "home", monkeypatch, mac=True)
