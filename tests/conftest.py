import json
import os
from types import SimpleNamespace

import pytest

from xldeg.cli import main
from xldeg_installer import xlam


@pytest.fixture
def xldeg_command(capsys):
    """Runs the `xldeg` command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        parsed = json.loads(out) if "--json" in arguments and not stopped.value.code else None
        return SimpleNamespace(code=stopped.value.code, out=out, err=err, json=parsed)

    return run


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "xldeg.xlam"
    path.write_bytes(xlam.build())
    return path


def pytest_sessionfinish(session):
    """CI sets XLDEG_NO_SKIPS, since a skip there means that a check was not run."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("XLDEG_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, which XLDEG_NO_SKIPS makes a failure.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
