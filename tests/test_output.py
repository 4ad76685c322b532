"""A report that cannot be written loses nothing, and the message says why."""

import errno
import os
import subprocess
import sys

import pytest

from xldeg import XldegError
from xldeg.report.output import check_target, write_whole

NO_ROOM = """
import resource, sys
import matplotlib.font_manager  # may write its cache
from xldeg.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
main(sys.argv[1:])
"""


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
