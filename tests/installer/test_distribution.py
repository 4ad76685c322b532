"""A wheel and a git+file:// install each work away from the checkout."""

import shutil
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

from tests.helpers import program

PROJECT = Path(__file__).resolve().parents[2]
SOURCES = ("xldeg", "udfs", "installer", "workbook_templates")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    """The working tree as a new repository, so that a file which git ignores is missed here too."""
    folder = tmp_path / "repository"
    for name in SOURCES:
        shutil.copytree(PROJECT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in filter(Path.is_file, PROJECT.iterdir()):
        if path.name != ".git":
            shutil.copy(path, folder)
    run(program("git"), "init", "--quiet", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-qm", "Test", cwd=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_on_its_own(repository, tmp_path, source):
    pip = (sys.executable, "-m", "pip", "--disable-pip-version-check")
    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", repository, cwd=tmp_path)
        (requirement,) = tmp_path.glob("xldeg-*.whl")
        assert all(name.startswith("xldeg") for name in zipfile.ZipFile(requirement).namelist())

    # The new environment borrows the dependencies, but not the .pth file that leads to the checkout.
    environment = tmp_path / "environment"
    venv.create(environment)
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    scripts = environment / "bin"
    options = ("--no-deps", "--no-build-isolation", "--ignore-installed")
    run(scripts / "python", "-m", "pip", "install", *options, requirement, cwd=tmp_path)
    shutil.rmtree(repository)

    work = tmp_path / "work"
    work.mkdir()
    where = (
        "import xldeg as x, xldeg_udfs as u, xldeg_templates as t; print(x.__file__, u.__file__, t.__file__)"
    )
    assert all(
        path.startswith(str(packages)) for path in run(scripts / "python", "-c", where, cwd=work).split()
    )
    assert "380,000" in run(scripts / "xldeg", "demo", "--out", "demo.xlsx", cwd=work)
    run(scripts / "xldeg", "template", "wheel-wear", cwd=work)
    run(scripts / "xldeg-addin", "build", "--out", "xldeg.xlam", cwd=work)
    assert len([path for path in work.iterdir() if zipfile.is_zipfile(path)]) == 3
