"""xldeg-addin, in folders laid out as on Windows and macOS. .ci/wine runs it on a Windows Python."""

import os
import shlex
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from xldeg import XldegError, __version__
from xldeg_installer import cli, doctor, install, probe
from xldeg_installer.install import Places
from xldeg_udfs.excel import vba_source

XLWINGS = metadata.version("xlwings")


def program(path, script):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def places(tmp_path):
    """An installation in a virtual environment whose Python answers the doctor as a sound one does."""
    answer = f"""echo '{{"xldeg": "{__version__}", "xlwings": "{XLWINGS}"}}'"""
    python = program(tmp_path / "Dépôt d'outils" / "Scripts" / "pythonw.exe", answer)
    for bits in (32, 64):
        (python.parents[1] / f"xlwings{bits}-{XLWINGS}.dll").touch()
    places = Places.windows(tmp_path / "user", tmp_path / "user" / "Roaming", python.with_name("python.exe"))
    install.install(places)
    return places


def problems(places):
    return {finding.cause: str(finding) for finding in doctor.examine(places) if finding.remedy}


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def run(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["xldeg-addin", *map(str, arguments)])
    with pytest.raises(SystemExit) as stop:
        cli.main()
    return stop.value.code, *capsys.readouterr()


def test_install_writes_two_files_and_is_repeatable(places, tmp_path, addin):
    written = files_in(tmp_path / "user")
    assert set(written) == {tmp_path / "user/Roaming/Microsoft/Excel/XLSTART/xldeg.xlam", places.conf}
    assert places.addin.read_bytes() == addin.read_bytes()
    assert install.recorded_python(places).name == "pythonw.exe"
    install.install(places)
    assert files_in(tmp_path / "user") == written
    assert problems(places) == {}


def test_uninstall_removes_only_its_own_files(places, tmp_path):
    theirs = [places.addin.with_name("xlwings.xlam"), places.conf.with_name("notes.txt")]
    for path in theirs:
        path.touch()
    assert install.uninstall(places) == [places.addin, places.conf]
    assert set(files_in(tmp_path / "user")) == set(theirs)
    assert install.uninstall(places) == []


def test_an_addin_that_excel_holds_open_is_left_whole(places, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Access is denied")

    places.addin.write_bytes(b"older")
    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(XldegError, match="Close Excel"):
        install.install(places)
    assert [path.read_bytes() for path in places.addin.parent.iterdir()] == [b"older"]


@pytest.mark.parametrize(("home", "folder"), [("user", "Колёса"), ("Иван", "xldeg")])
def test_a_path_that_vba_could_not_reach_is_refused(tmp_path, monkeypatch, home, folder):
    monkeypatch.setattr(install, "CONF_ENCODING", "cp1252")
    with pytest.raises(XldegError, match="code page"):
        install.install(Places.windows(tmp_path / home, tmp_path, tmp_path / folder / "python.exe"))
    assert not files_in(tmp_path)


BREAKAGES = {
    "no add-in": ("Add-in", "is missing", lambda p: p.addin.unlink()),
    "damaged add-in": ("Add-in", "is damaged", lambda p: p.addin.write_bytes(b"junk")),
    "no conf": ("Interpreter", "names no Python", lambda p: p.conf.unlink()),
    "no Python": ("Interpreter", "moved or deleted", lambda p: p.python.unlink()),
    "barred Python": ("Interpreter", "does not start", lambda p: p.python.chmod(0o644)),
    "broken package": ("Packages", "no numpy", lambda p: program(p.python, "echo no numpy >&2; exit 1")),
    "no DLL": ("DLL", "xlwings64", lambda p: next(p.python.parents[1].glob("xlwings64*")).unlink()),
    "downloaded": (
        "Blocked file",
        "Unblock",
        lambda p: Path(f"{p.addin}:Zone.Identifier").write_text("[ZoneTransfer]\nZoneId=3\n"),
    ),
}


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_doctor_names_each_cause_apart(places, breakage):
    cause, words, spoil = BREAKAGES[breakage]
    spoil(places)
    found = problems(places)
    assert list(found) == [cause] and words in found[cause]


def test_doctor_sees_an_addin_of_another_version(places, monkeypatch):
    monkeypatch.setattr(vba_source, "__version__", "0.0.1")
    install.install(places)
    found = problems(places)
    assert list(found) == ["Version mismatch"] and "xldeg 0.0.1" in found["Version mismatch"]


def test_doctor_runs_when_numpy_does_not_load(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('broken')")
    code = "import xldeg_installer.cli, xldeg_installer.ribbon_job"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0


def test_a_mac_installation_on_this_real_python(tmp_path, monkeypatch, capsys):
    places = Places.mac(tmp_path, Path(sys.executable))
    monkeypatch.setattr(Places, "here", lambda: places)
    assert run(monkeypatch, capsys, "install")[0] == 0
    code, out, _ = run(monkeypatch, capsys, "doctor")
    assert code == 0 and f"xldeg {__version__}, xlwings {XLWINGS}" in out
    places.script.write_text("older")
    monkeypatch.setattr(doctor, "_probe", lambda python: "not asked twice, as it takes seconds")
    code, out, _ = run(monkeypatch, capsys, "doctor")
    assert code == 1 and "PROBLEM Launch script" in out
    assert run(monkeypatch, capsys, "uninstall")[0] == 0
    assert not files_in(tmp_path)


def test_the_mac_script_quotes_an_awkward_path():
    python = '/Users/o\'b "x" $HOME\\/python'
    literal = install.mac_script(Path(python)).decode().split('script "')[1].split('" & quoted')[0]
    assert '"' not in literal.replace('\\"', "")
    assert shlex.split(literal.encode().decode("unicode_escape"))[0] == python


def test_the_mac_scripts_first_command_fails_on_a_folder_that_python_cannot_list(tmp_path):
    literal = install.mac_script(Path(sys.executable)).decode().split('script "')[1].split('" & quoted')[0]
    trials = [
        subprocess.run(literal + str(tmp_path / name), shell=True).returncode for name in (".", "barred")
    ]
    assert trials == [0, 1]


@pytest.mark.parametrize(
    "part",
    [
        "matplotlib.backends.backend_agg.RendererAgg",
        "PIL.Image.open",
        "openpyxl.workbook.workbook.save_workbook",
    ],
)
def test_the_doctors_probe_fails_if_a_report_cannot_be_written(monkeypatch, part):
    def broken(*_, **__):
        raise ImportError("DLL load failed")

    monkeypatch.setattr(part, broken)
    with pytest.raises(ImportError, match="DLL load failed"):
        probe.versions()


def test_doctor_names_a_policy_and_the_way_round(places, monkeypatch):
    monkeypatch.setattr(doctor, "restrictions", lambda python, addin: [("A rule.", f"Exclude {python}.")])
    assert problems(places) == {"Policy": f"Policy: A rule. Exclude {places.python}. {doctor.WITHOUT_MACROS}"}


def test_bad_use_exits_2_with_one_message(tmp_path, monkeypatch, capsys):
    mine = tmp_path / "readings.xlsx"
    mine.write_text("mine")
    code, out, err = run(monkeypatch, capsys, "build", "--out", mine)
    assert (code, out, mine.read_text()) == (2, "", "mine") and ".xlam" in err
    monkeypatch.setattr(sys, "platform", "linux")
    code, _, err = run(monkeypatch, capsys, "install")
    assert code == 2 and "Windows or macOS" in err
