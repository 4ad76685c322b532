"""The steps of a release, on files of our own."""

import hashlib
import subprocess

import pytest

from installer.windows import release
from xldeg import __version__

TAG = f"v{__version__}"


@pytest.fixture
def built(monkeypatch):
    """What would have been built."""
    steps = []
    monkeypatch.setattr(release.build_setup, "build", lambda python, out: steps.append(out.name))
    monkeypatch.setattr(release.build_setup, "build_wheel", lambda folder: steps.append("wheel"))
    monkeypatch.setattr(release.subprocess, "run", lambda command, check: steps.append(command[-1][-4:]))
    return steps


def test_nothing_is_built_from_another_python_or_for_another_version(tmp_path, monkeypatch, built):
    (archive := tmp_path / "python.zip").write_bytes(b"not python.org's")
    with pytest.raises(SystemExit, match="Nothing was built"):
        release.build(TAG, tmp_path / "dist", archive)
    monkeypatch.setattr(release, "PYTHON_SHA256", hashlib.sha256(archive.read_bytes()).hexdigest())
    with pytest.raises(SystemExit, match=f"Tag this commit {TAG}"):
        release.build("v99", tmp_path / "dist", archive)
    with pytest.raises(SystemExit, match="not empty"):
        release.build(TAG, tmp_path, archive)
    assert not built
    release.build(TAG, tmp_path / "dist", archive)
    assert built == ["xldeg-setup.exe", "wheel", ".oxt"]


def test_the_checksums_are_those_that_sha256sum_checks(tmp_path, monkeypatch):
    for name in ("xldeg-setup.exe", "xldeg.oxt", "xldeg.html"):
        (tmp_path / name).write_text(name)
    with pytest.raises(SystemExit, match="one each of"):
        release.describe(tmp_path)
    (tmp_path / "xldeg-1-py3-none-any.whl").write_text("wheel")
    monkeypatch.delenv("SIGNING_CERTIFICATE", raising=False)
    release.sign(tmp_path)
    assert "is not signed" in release.describe(tmp_path)
    checked = subprocess.check_output(["sha256sum", "--check", release.CHECKSUMS], cwd=tmp_path, text=True)
    assert checked.count(": OK") == 4
