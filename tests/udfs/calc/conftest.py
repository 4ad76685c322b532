from contextlib import closing

import pytest

from tests.udfs.calc.desk import Desk
from tests.udfs.excel import libreoffice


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
