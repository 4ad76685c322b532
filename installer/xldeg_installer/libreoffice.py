"""Finds LibreOffice, and installs the Calc extension for one user with LibreOffice's own `unopkg`."""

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
from xldeg_installer import embedded_python
from xldeg_udfs.calc.extension.names import IDENTIFIER

EXTENSION = "xldeg.oxt"
PATIENCE_SECONDS = 300
NOT_FOUND = (
    "LibreOffice was not found. Install it from libreoffice.org or your system's packages, or put the folder "
    "of its unopkg program on the PATH. A Flatpak or Snap cannot start xldeg's Python."
)
NEEDS_PYTHON = "On Linux LibreOffice needs its Python support: the package python3-uno or libreoffice-pyuno."
START_ELSEWHERE = (
    "Start Calc from the desktop's menu, or from a shell in which no Python environment is active."
)


def usual_folders(platform: str, home: Path, environment: Mapping[str, str]) -> list[Path]:
    """Where LibreOffice's installers put its programs."""
    if platform == "win32":
        roots = (environment.get(key) for key in ("PROGRAMW6432", "PROGRAMFILES", "PROGRAMFILES(X86)"))
        return [Path(root, "LibreOffice", "program") for root in roots if root]
    if platform == "darwin":
        return [root / "Applications/LibreOffice.app/Contents/MacOS" for root in (Path("/"), home)]
    return sorted(Path("/opt").glob("libreoffice*/program"), reverse=True)


@dataclass(frozen=True)
class LibreOffice:
    """`folder` holds its programs. On Windows those that write to a console end in .com."""

    folder: Path
    suffix: str = ""

    @classmethod
    def find(cls, platform: str, home: Path, environment: Mapping[str, str]) -> "LibreOffice":
        suffix = ".com" if platform == "win32" else ""
        on_path = [Path(folder) for folder in environment.get("PATH", "").split(os.pathsep) if folder]
        for folder in [*on_path, *usual_folders(platform, home, environment)]:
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
        return embedded_python.is_the_systems(self.folder)

    def run(self, program: str, *arguments: str | Path, as_from_shell: bool = False) -> tuple[int, str]:
        """Its exit code and what it printed. Unless `as_from_shell`, no active environment affects it."""
        command = [self.folder / f"{program}{self.suffix}", *arguments]
        variables = None
        if self.embeds_system_python and not as_from_shell:
            variables = embedded_python.system_first()
        # A file, as a pipe would stay open for as long as any process that it leaves behind.
        with tempfile.TemporaryFile() as output:
            try:
                code = subprocess.call(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=variables,
                    timeout=PATIENCE_SECONDS,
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
        own = printed.partition(f"Identifier: {IDENTIFIER}\n")[2].partition("Identifier: ")[0]
        return dict(reversed(re.findall(r"(?m)^\s*([\w -]+): (.*)", own))) or None

    def install(self, python: Path) -> None:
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
        """Lets it start from a shell in which that Python environment is active. False if that failed."""
        if self.embeds_system_python:
            try:
                embedded_python.write_path_file(prefix)
            except OSError:
                return False
        return True

    def uninstall(self) -> bool:
        """Whether it was there."""
        if self.installed() is None:
            return False
        code, printed = self.unopkg("remove", IDENTIFIER)
        if code:
            raise XldegError(f"LibreOffice did not remove the extension. Close it and try again.\n{printed}")
        with suppress(OSError):  # an environment that others share may not be ours to change
            embedded_python.remove_path_files(Path(sys.prefix))
        return True
