"""Finds LibreOffice, and installs the Calc extension for one user with LibreOffice's own `unopkg`.

The LibreOffice of a Linux distribution embeds the system's Python, which takes its folders from the first
`python3` on the PATH. If that is a virtual environment's, it misses the system's `uno` module, and
LibreOffice aborts with `std::bad_alloc` before any extension has run. It does read that environment's .pth
files, so xldeg leaves one there that gives the system's folders back to it.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from xldeg.errors import XldegError
from xldeg_udfs.calc.extension.names import IDENTIFIER

EXTENSION = "xldeg.oxt"
_TIMEOUT_SECONDS = 300  # generous, since its first start builds a user profile
NOT_FOUND = (
    "LibreOffice was not found. Install it from libreoffice.org or your system's packages, or put the folder "
    "of its unopkg program on the PATH. A Flatpak or Snap cannot start xldeg's Python."
)
NEEDS_PYTHON = "On Linux LibreOffice needs its Python support: the package python3-uno or libreoffice-pyuno."
START_ELSEWHERE = (
    "Start Calc from the desktop's menu, or from a shell in which no Python environment is active."
)
SYSTEM_PYTHON = Path("/usr/bin/python3")
PATH_FILE = "xldeg-libreoffice.pth"
_DESCRIBE_PYTHON = (
    "import json, site, sys, uno; "
    "print(json.dumps([sys.prefix, sys.version_info[:2], sys.path, site.getsitepackages(sys.argv[1:])]))"
)
# An embedded Python has no command line, and only LibreOffice's finds its loader.
_IN_LIBREOFFICE = "not getattr(sys, 'orig_argv', None) and PathFinder.find_spec('pythonloader')"


def _write_path_file(prefix: Path) -> None:
    """Writes the .pth file into the environment at `prefix`, if LibreOffice could take that for its own."""
    if not SYSTEM_PYTHON.exists():
        return
    described = subprocess.run(
        [SYSTEM_PYTHON, "-I", "-c", _DESCRIBE_PYTHON, prefix], capture_output=True, text=True
    )
    if described.returncode:
        return
    system_prefix, (major, minor), folders, package_folders = json.loads(described.stdout)
    library = prefix / "lib" / f"python{major}.{minor}"  # of its version, which need not be the environment's
    if (prefix / "pyvenv.cfg").exists():
        packages = library / "site-packages"
    elif (library / "os.py").exists() and prefix != Path(system_prefix):  # a whole Python, as conda's is
        packages = Path(package_folders[-1])
    else:
        return
    packages.mkdir(parents=True, exist_ok=True)
    (packages / PATH_FILE).write_text(
        "# Written by 'xldeg-addin install --host calc'. It acts only inside LibreOffice.\n"
        "import sys; from importlib.machinery import PathFinder; "
        f"sys.path[:0] = {folders!a} if {_IN_LIBREOFFICE} else []\n"
    )


def _usual_folders(platform: str, home: Path, environment: Mapping[str, str]) -> list[Path]:
    """Where LibreOffice's installers put its programs."""
    if platform == "win32":
        roots = (environment.get(key) for key in ("PROGRAMW6432", "PROGRAMFILES", "PROGRAMFILES(X86)"))
        return [Path(root, "LibreOffice", "program") for root in roots if root]
    if platform == "darwin":
        return [root / "Applications/LibreOffice.app/Contents/MacOS" for root in (Path("/"), home)]
    return sorted(Path("/opt").glob("libreoffice*/program"), reverse=True)


@dataclass(frozen=True)
class LibreOffice:
    """An installed LibreOffice: the folder of its programs, and their suffix (.com on Windows)."""

    folder: Path
    suffix: str = ""

    @classmethod
    def find(cls, platform: str, home: Path, environment: Mapping[str, str]) -> "LibreOffice":
        """The first LibreOffice on the PATH, or else in the usual folders."""
        suffix = ".com" if platform == "win32" else ""
        on_path = [Path(folder) for folder in environment.get("PATH", "").split(os.pathsep) if folder]
        for folder in [*on_path, *_usual_folders(platform, home, environment)]:
            for name in ("unopkg", "soffice"):  # a package may link only one of them into the PATH
                programs = Path(os.path.realpath(folder / f"{name}{suffix}")).parent
                if all(shutil.which(programs / f"{each}{suffix}") for each in ("unopkg", "soffice")):
                    return cls(programs, suffix)
        raise XldegError(NOT_FOUND)

    @classmethod
    def here(cls) -> "LibreOffice":
        return cls.find(sys.platform, Path.home(), os.environ)

    @property
    def embeds_system_python(self) -> bool:
        """Whether it uses the system's Python. Those from libreoffice.org bring their own."""
        return sys.platform == "linux" and not any(self.folder.glob("python-core-*"))

    def run(self, program: str, *arguments: str | Path, as_from_shell: bool = False) -> tuple[int, str]:
        """Runs one of its programs, and returns the exit code and what it printed.

        An active Python environment is hidden from it, unless `as_from_shell` is true.
        """
        command = [self.folder / f"{program}{self.suffix}", *arguments]
        variables = None
        if self.embeds_system_python and not as_from_shell:
            search_path = os.pathsep.join([str(SYSTEM_PYTHON.parent), *os.get_exec_path()])
            variables = {**os.environ, "PATH": search_path}
        # A file, as a pipe would stay open for as long as any process that it leaves behind.
        with tempfile.TemporaryFile() as output:
            try:
                code = subprocess.call(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=variables,
                    timeout=_TIMEOUT_SECONDS,
                )
            except (OSError, subprocess.TimeoutExpired) as fault:
                reason = getattr(fault, "strerror", "it did not finish")
                raise XldegError(
                    f"{command[0]} failed ({reason}). Close LibreOffice and try again."
                ) from None
            output.seek(0)
            printed = output.read().replace(b"\0", b"").decode(errors="replace")  # Windows' is UTF-16
        return code, "\n".join(
            line for line in printed.splitlines() if line.strip() and "javaldx" not in line
        )

    def unopkg(self, *arguments: str | Path) -> tuple[int, str]:
        """Runs LibreOffice's extension manager, which refuses to work for root."""
        if sys.platform != "win32" and os.geteuid() == 0:
            raise XldegError(
                "LibreOffice keeps extensions for each user, and does not let root manage them. "
                "Run this as the user who will work in Calc, without sudo."
            )
        return self.run("unopkg", *arguments)

    def installed(self) -> dict[str, str] | None:
        """What `unopkg list` says of the extension, such as its `Version` and whether it `is registered`."""
        code, printed = self.unopkg("list")
        if code:
            raise XldegError(f"LibreOffice could not list its extensions. Close it and try again.\n{printed}")
        entry = printed.partition(f"Identifier: {IDENTIFIER}\n")[2].partition("Identifier: ")[0]
        return dict(reversed(re.findall(r"(?m)^\s*([\w -]+): (.*)", entry))) or None

    def install(self, python: Path) -> None:
        """Builds the extension to start `python`, and installs it over any earlier one."""
        from xldeg_udfs.calc import package  # not at the top: a broken numpy must not stop an uninstall

        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, EXTENSION)
            path.write_bytes(package.build(python))
            code, printed = self.unopkg("add", "--force", path)
        if code:
            raise XldegError(
                f"LibreOffice did not take the extension. Close it and try again. {NEEDS_PYTHON}\n{printed}"
            )

    def allow_environment(self, prefix: Path) -> bool:
        """Lets LibreOffice start from a shell in which the environment `prefix` is active, if it can."""
        if self.embeds_system_python:
            try:
                _write_path_file(prefix)
            except OSError:
                return False
        return True

    def uninstall(self) -> bool:
        """Removes the extension, and returns whether it was installed."""
        if self.installed() is None:
            return False
        code, printed = self.unopkg("remove", IDENTIFIER)
        if code:
            raise XldegError(f"LibreOffice did not remove the extension. Close it and try again.\n{printed}")
        with suppress(OSError):  # an environment that others share may not be ours to change
            for path in Path(sys.prefix).glob(f"lib*/python*/*-packages/{PATH_FILE}"):
                path.unlink()
        return True
