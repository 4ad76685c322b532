"""Building, finding and checking. The other tests here use `xldeg-addin install --host calc`."""

import ast
import io
import re
import shutil
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
import xlsxwriter

from tests.helpers import ROOT
from tests.udfs.calc.desk import PACKAGES, Desk
from xldeg.errors import XldegError
from xldeg_installer.libreoffice import PATH_FILE, LibreOffice
from xldeg_udfs.calc import package


@pytest.mark.usefixtures("has_libreoffice")
def test_the_manuals_commands_work_in_an_active_environment_and_so_does_calc():
    commands = re.search(
        r"(?s)## LibreOffice.*?```\n(.*?)```", (ROOT / "docs/guide/install.md").read_text("utf-8")
    )[1]
    with closing(Desk(packages=())) as desk:
        clone = desk.home / "clone"
        for name in PACKAGES:
            shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, clone)
        desk.own(clone)
        desk.activate(None)

        def shell(typed):
            # The dependencies, and pip itself, are borrowed from the environment of the tests.
            pip = 'pip() { python -m pip "$@" --no-deps --no-build-isolation --ignore-installed; }'
            done = desk.run("bash", "-ec", f"{pip}\n. venv/bin/activate\ncd clone\n{typed}")
            assert done.returncode == 0, done.stdout + done.stderr
            return done.stdout

        assert "Installed the extension" in shell(commands)
        with xlsxwriter.Workbook(clone / "lives.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_column("A1", (100, 200, 600))
            sheet.write_array_formula("B1:C12", '{=XLDEG_FIT(A1:A3,,,"distribution=exponential")}')
        assert "MTTF,300" in shell("soffice --headless --convert-to csv lives.xlsx && cat lives.csv")
        assert shell("python -c 'import sys; print(sys.path)'").count("/usr/lib/python3/dist-packages") == 0

        assert "Removed" in shell("xldeg-addin uninstall --host calc")
        assert not list(desk.home.glob(f"venv/lib/*/site-packages/{PATH_FILE}"))


@pytest.mark.slow
def test_the_doctor_says_whether_calc_starts_from_this_shell(desk):
    checked = desk.addin("doctor")
    assert checked.returncode == 0 and "Calc starts from it" in checked.stdout
    with closing(Desk()) as other:
        other.run(other.python, "-m", "venv", "--without-pip", "unrelated").check_returncode()
        other.activate(other.home / "unrelated")
        other.addin("install").check_returncode()
        checked = other.addin("doctor")
        assert checked.returncode == 1 and "they calculate" in checked.stdout
        assert "unrelated/bin/python3 for its own Python" in checked.stdout
        other.activate(None)
        assert other.addin("doctor").returncode == 0


@pytest.mark.slow
@pytest.mark.usefixtures("has_libreoffice")
def test_a_downloaded_extension_says_what_it_lacks_and_then_finds_xldeg():
    with closing(Desk()) as desk:
        desk.activate(None)  # as on the desktop, where the Extension Manager is used
        desk.addin("build").check_returncode()
        desk.run("unopkg", "add", "xldeg.oxt").check_returncode()
        checked = desk.addin("doctor")
        assert checked.returncode == 1 and "did not find the Python" in checked.stdout

        # As pip leaves it for one user.
        script = f"mkdir -p .local/bin && cd .local/bin && echo '#!{desk.python}' > xldeg-addin && chmod +x *"
        desk.run("sh", "-c", script).check_returncode()
        checked = desk.addin("doctor")
        assert checked.returncode == 0 and "names that Excel knows" in checked.stdout

        assert "Removed" in desk.addin("uninstall").stdout
        assert "org.xldeg" not in desk.run("unopkg", "list").stdout


def test_the_file_holds_nothing_of_this_computer_and_suits_libreoffices_oldest_python():
    content = package.build()
    assert content == package.build()
    with zipfile.ZipFile(io.BytesIO(content)) as files:
        for name in files.namelist():
            assert sys.prefix.encode() not in files.read(name)
            if name.endswith(".py"):
                tree = ast.parse(files.read(name), feature_version=(3, 8))
                nodes = [
                    node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and not node.level
                ]
                assert {node.module.split(".")[0] for node in nodes} <= {
                    *sys.stdlib_module_names,
                    "xldeg_calc",
                }


@pytest.mark.parametrize(
    ("platform", "folder", "suffix"),
    [("win32", "LibreOffice/program", ".com"), ("darwin", "Applications/LibreOffice.app/Contents/MacOS", "")],
)
def test_libreoffice_is_found_where_its_installer_puts_it(tmp_path, platform, folder, suffix):
    environment = {"PROGRAMFILES": str(tmp_path)}
    with pytest.raises(XldegError, match="LibreOffice was not found"):
        LibreOffice.find(platform, tmp_path, environment)
    (tmp_path / folder).mkdir(parents=True)
    for program in ("soffice", "unopkg"):
        Path(tmp_path, folder, program + suffix).touch(0o755)
    assert LibreOffice.find(platform, tmp_path, environment) == LibreOffice(tmp_path / folder, suffix)
