"""A report that cannot be written loses nothing, and the message says why."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from xldeg import XldegError
from xldeg.output import check_target, write_whole

NO_ROOM = """
import resource, sys
import matplotlib.font_manager  # may write its cache
from xldeg.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
main(sys.argv[1:])
"""
# Nothing is refused to root, so there the writer gives up its rights first.
UNPRIVILEGED = """
import os, pathlib, sys
from xldeg import XldegError
from xldeg.output import write_whole
if sys.platform != "win32" and os.getuid() == 0:
    os.setgroups([]), os.setgid(65534), os.setuid(65534)
try:
    write_whole(pathlib.Path(sys.argv[1]), b"later")
except XldegError as refusal:
    sys.exit(str(refusal))
"""


def attempt(folder_mode, file_mode):
    """What the writer says, and what is then in the folder. The file is held open meanwhile."""
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        folder, report = Path(name), Path(name, "r.xlsx")
        report.write_bytes(b"earlier")
        report.chmod(file_mode)
        folder.chmod(folder_mode)
        with report.open("rb"):
            done = subprocess.run(
                [sys.executable, "-c", UNPRIVILEGED, report], capture_output=True, text=True
            )
        return done.stderr, [path.read_bytes() for path in folder.iterdir()]


def test_a_read_only_file_is_kept():
    message, files = attempt(0o777, 0o444)
    assert "open elsewhere or read-only" in message and "unchanged" in message and files == [b"earlier"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ignores a folder's mode.")
def test_a_folder_that_the_system_will_not_write_in():
    message, files = attempt(0o555, 0o666)
    assert "may not write in that folder" in message and files == [b"earlier"]


def test_a_file_that_the_system_will_not_replace():
    """Windows refuses as it is open. Elsewhere, a sticky folder refuses as it is another user's."""
    message, files = attempt(0o1777, 0o666)
    if sys.platform == "win32" or os.getuid() == 0:
        assert "Close it in Excel" in message and files == [b"earlier"]
    else:  # the file is the writer's own
        assert not message and files == [b"later"]


@pytest.mark.parametrize(
    ("step", "code", "reason"),
    [("fsync", errno.ENOSPC, "disk is full"), ("replace", errno.EACCES, "open elsewhere")],
)
def test_the_earlier_file_survives(tmp_path, monkeypatch, step, code, reason):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    (tmp_path / "r.xlsx").write_bytes(b"earlier")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(XldegError, match=f"r.xlsx cannot be written.*{reason}.*unchanged"):
        write_whole(tmp_path / "r.xlsx", b"later")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a process's file size.")
@pytest.mark.parametrize("lxml", ["True", "False"])
def test_a_disk_that_fills_while_the_sheets_are_drafted(tmp_path, lxml):
    (tmp_path / "r.xlsx").write_bytes(b"earlier")
    done = subprocess.run(
        [sys.executable, "-B", "-c", NO_ROOM, "demo", "--out", tmp_path / "r.xlsx"],
        env=os.environ | {"TMPDIR": str(tmp_path), "OPENPYXL_LXML": lxml},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "disk is full" in done.stderr, done.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


def test_names_that_cannot_be_files(tmp_path):
    (tmp_path / "r.xlsx").mkdir()
    with pytest.raises(XldegError, match="is a folder"):
        check_target(tmp_path / "r.xlsx")
    long = tmp_path / ("r" * 300 + ".xlsx")
    with pytest.raises(XldegError, match="Give another name"):
        check_target(long, [tmp_path])
        write_whole(long, b"report")
