import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, configuration, settings

from benchmarks.data_sets import SHARED
from tests.helpers import NO_PUBLIC_DATA, ROOT
from xldeg.cli import main
from xldeg_installer import xlam

# The same examples in every run, on any machine. `--hypothesis-profile thorough` looks for new ones.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=3000)
settings.load_profile("seeded")
configuration.set_hypothesis_home_dir(ROOT / ".pytest_cache" / "hypothesis")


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


def pytest_addoption(parser):
    group = parser.getgroup("xldeg", "for .ci/run")
    group.addoption(
        "--no-skips", action="store_true", help="Fail if a test skips, but for want of ../shared."
    )
    group.addoption(
        "--list-public", type=Path, help="Write there the tests that skip for want of public data."
    )
    group.addoption("--mark-public", type=Path, help="Mark the tests that are listed there as `public`.")


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(config, items):
    if listed := config.getoption("--mark-public"):
        public = set(listed.read_text("utf-8").splitlines())
        for item in items:
            if item.nodeid in public:
                item.add_marker("public")


def pytest_sessionfinish(session):
    config = session.config
    if hasattr(config, "workerinput"):  # a worker of xdist, which sees only its own tests
        return
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    skipped = reporter.stats.get("skipped", [])
    public = [report for report in skipped if NO_PUBLIC_DATA in str(report.longrepr)]
    if listed := config.getoption("--list-public"):
        listed.write_text("".join(f"{report.nodeid}\n" for report in public), "utf-8")
    excused = [] if SHARED.is_dir() else public
    if config.getoption("--no-skips") and len(skipped) > len(excused):
        reporter.write_line("\nTests were skipped, which --no-skips makes a failure.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
