"""An ordinary user's desk: a home of its own, xldeg in a Python that the user may run, and LibreOffice.

`unopkg` refuses root, so root's tests run as `nobody`, who may not be able to reach this Python or this
checkout. The desk then has Debian's Python and copies of what is out of reach.
"""

import json
import os
import resource
import select
import shutil
import signal
import site
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.helpers import ROOT

SYSTEM_PYTHON = "/usr/bin/python3"  # the one that has `uno`
PACKAGES = ("xldeg", "udfs/xldeg_udfs", "installer/xldeg_installer", "workbook_templates/xldeg_templates")
NOBODY = 65534
MEMORY_BYTES = 4 * 2**30  # of address space; a whole sheet copied out would take a hundred times that
PATIENCE_SECONDS = 240


def wait_for(condition, what):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Still waiting for {what}"
        time.sleep(0.25)
    return found


def _link_or_copy(source, target):
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


class Desk:
    """Its virtual environment is active, as the manual has it."""

    def __init__(self, packages=PACKAGES):
        self.home = Path(tempfile.mkdtemp(prefix="xldeg-desk-"))
        self.user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
        self.python = self.home / "venv" / "bin" / "python"
        self.environment = {
            "HOME": str(self.home),
            "TMPDIR": str(self.home),
            "LANG": "C.UTF-8",
            "OPENBLAS_NUM_THREADS": "1",
            "SAL_DISABLE_OPENCL": "1",
        }
        self.activate(self.home / "venv")
        self.own(self.home)
        self._make_environment(packages)

    def activate(self, environment):
        """As its `activate` script does. None deactivates."""
        folders = [environment / "bin"] if environment else []
        self.environment["PATH"] = os.pathsep.join([*map(str, folders), "/usr/local/bin", "/usr/bin", "/bin"])

    def own(self, path):
        """Gives the file or folder to the user."""
        if self.user:
            for each in [path, *path.rglob("*")]:
                os.chown(each, NOBODY, NOBODY, follow_symlinks=False)

    def _make_environment(self, own_packages):
        version = "python{}.{}".format(*sys.version_info)
        reachable = self.run("test", "-x", os.path.realpath(sys.executable)).returncode == 0
        base = os.path.realpath(sys.executable) if reachable else f"/usr/bin/{version}"
        if not Path(base).exists():
            self.close()
            pytest.skip(f"as root, this needs a Python that others may run, such as {base}")
        self.run(base, "-m", "venv", "--without-pip", "venv").check_returncode()
        packages = self.home / "venv" / "lib" / version / "site-packages"
        for package in own_packages:
            shutil.copytree(ROOT / package, packages / Path(package).name)
        (libraries,) = site.getsitepackages([sys.prefix])[:1]
        if self.run("test", "-r", f"{libraries}/numpy/__init__.py").returncode:
            libraries = shutil.copytree(libraries, self.home / "libraries", copy_function=_link_or_copy)
        (packages / "libraries.pth").write_text(str(libraries))
        self.own(packages)

    def _as_user(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))

        return {"cwd": self.home, "env": self.environment, "preexec_fn": limit, "text": True, **self.user}

    def run(self, *command):
        return subprocess.run(command, capture_output=True, timeout=PATIENCE_SECONDS, **self._as_user())

    def start(self, *command, **streams):
        return subprocess.Popen(command, start_new_session=True, **streams, **self._as_user())

    def addin(self, *arguments):
        return self.run(self.python, "-m", "xldeg_installer", *arguments, "--host", "calc")

    def place(self, source, name=None):
        """A copy of the file in the user's home."""
        target = Path(shutil.copyfile(source, self.home / (name or Path(source).name)))
        self.own(target)
        return target

    def progress(self):
        """What each job that has a folder last reported."""
        reports = []
        for folder in self.home.glob("xldeg-*"):
            with suppress(OSError):
                reports.append("")
                reports[-1] = (folder / "progress.txt").read_text()
        return reports

    @contextmanager
    def job_paused(self):
        """So that the job cannot end before what the test does meanwhile."""
        jobs = []
        for file in Path("/proc").glob("[0-9]*/cmdline"):
            with suppress(OSError):
                if f"xldeg_udfs.calc.command\0{self.home}/".encode() in file.read_bytes():
                    jobs.append(int(file.parent.name))
        (job,) = jobs
        os.kill(job, signal.SIGSTOP)
        try:
            yield
        finally:
            with suppress(ProcessLookupError):
                os.kill(job, signal.SIGCONT)

    def close(self):
        shutil.rmtree(self.home)


class Office:
    """LibreOffice, running at a desk. It has the methods of driver.Driver."""

    def __init__(self, desk, *flags):
        pipe = f"xldeg{uuid.uuid4().hex}"
        self.desk = desk
        self.soffice = desk.start(
            "soffice", *flags, "--norestore", "--nologo", f"--accept=pipe,name={pipe};urp"
        )
        script = desk.place(Path(__file__).with_name("driver.py"))
        self.driver = desk.start(SYSTEM_PYTHON, script, pipe, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        try:
            self.prepare()
        except BaseException:
            self.close()
            raise

    def _has_answered(self):
        assert self.soffice.poll() is None, "LibreOffice has gone"
        return select.select([self.driver.stdout], [], [], 1)[0]

    def __getattr__(self, method):
        def call(*arguments):
            print(json.dumps([method, *arguments], default=str), file=self.driver.stdin, flush=True)
            wait_for(self._has_answered, f"LibreOffice to answer {method}")
            reply = json.loads(self.driver.stdout.readline())
            assert "fault" not in reply, reply["fault"]
            return reply["result"]

        return call

    @contextmanager
    def command(self):
        """Waits, after the block, for the end of the menu's command that it starts."""
        before = self.ended()
        yield

        def ended():
            assert [each["widgets"] for each in self.dialogs() if each["name"] == "xldeg"] == []
            return self.ended() > before

        wait_for(ended, "the command to end")

    def obey(self, command):
        with self.command():
            self.dispatch(command)

    def close(self):
        with suppress(subprocess.TimeoutExpired, BrokenPipeError):
            self.driver.communicate(timeout=20)
            self.soffice.wait(0 if self.driver.returncode else 20)  # a dialog left open stops it closing
        for process in (self.driver, self.soffice):
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        (self.desk.home / ".config/libreoffice/4/.lock").unlink(missing_ok=True)
