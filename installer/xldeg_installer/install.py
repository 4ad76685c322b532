"""Installs the add-in for one user: a few files in their own folders, and no setting of Excel's.

The files are the add-in, xldeg.conf and, on macOS, a script. xldeg.conf names the Python that the add-in
starts. It holds quoted pairs in the ANSI code page, as VBA's Input # reads them.
"""

import csv
import os
import shlex
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from xldeg.errors import XldegError
from xldeg_udfs.excel.launch import ISOLATED, JOB_ARGUMENTS

ADDIN = "xldeg.xlam"
CONF_ENCODING = "mbcs" if sys.platform == "win32" else "utf-8"


@dataclass(frozen=True)
class Places:
    """Where one user's files go, and the `python` that the add-in starts. Only macOS has a `script`."""

    python: Path
    addin: Path
    conf: Path
    script: Path | None = None

    @property
    def conf_key(self) -> str:
        """The key under which xldeg.conf names the Python."""
        return "INTERPRETER_MAC" if self.script else "INTERPRETER_WIN"

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(path for path in (self.addin, self.conf, self.script) if path)

    @classmethod
    def windows(cls, home: Path, roaming: Path, python: Path) -> "Places":
        windowless = python.with_name("pythonw.exe")
        return cls(
            windowless if windowless.exists() else python,
            roaming / "Microsoft" / "Excel" / "XLSTART" / ADDIN,
            home / ".xldeg" / "xldeg.conf",
        )

    @classmethod
    def mac(cls, home: Path, python: Path) -> "Places":
        office = home / "Library" / "Group Containers" / "UBF8T346G9.Office"
        return cls(
            python,
            office / "User Content.localized" / "Startup.localized" / "Excel" / ADDIN,
            home / ".xldeg" / "xldeg.conf",
            home / "Library" / "Application Scripts" / "com.microsoft.Excel" / "xldeg.applescript",
        )

    @classmethod
    def here(cls) -> "Places":
        """The places for the current user, system and Python."""
        home, python = Path.home(), Path(sys.executable)
        if sys.platform == "win32":
            return cls.windows(home, Path(os.environ.get("APPDATA") or home / "AppData" / "Roaming"), python)
        if sys.platform == "darwin":
            return cls.mac(home, python)
        raise XldegError(
            "The add-in needs Excel for Windows or macOS. On this system, add --host calc for LibreOffice, "
            "or use the xldeg command. 'xldeg-addin build' writes the add-in without installing it."
        )


def _fits_code_page(path: Path) -> bool:
    """Whether VBA, whose file statements know only the code page, can name the file."""
    return str(path).encode(CONF_ENCODING, "replace").decode(CONF_ENCODING) == str(path)


def conf_content(places: Places) -> bytes:
    """The bytes of xldeg.conf. Refuses a path that Excel's VBA could not open."""
    if not _fits_code_page(places.conf):
        raise XldegError(
            f"Excel cannot read {places.conf}, because the path has letters outside this PC's language "
            "setting (its code page). Choose their language under Control Panel > Region > Administrative > "
            "Change system locale."
        )
    if not _fits_code_page(places.python):
        raise XldegError(
            f"Excel cannot start {places.python}, because the path has letters outside this PC's language "
            r"setting (its code page). Install xldeg in a plainly named folder, like C:\Users\Public\xldeg."
        )
    return f'"{places.conf_key}","{places.python}"\r\n'.encode(CONF_ENCODING)


def recorded_python(places: Places) -> Path | None:
    """The Python that xldeg.conf names; None if the file is missing or names none."""
    if not places.conf.is_file():
        return None
    rows = csv.reader(places.conf.read_text(CONF_ENCODING, "replace").splitlines())
    paths = (row[1] for row in rows if len(row) == 2 and row[0] == places.conf_key)
    return next((Path(path) for path in paths if path), None)


def install(places: Places) -> None:
    """Writes each of the add-in's files that is missing, out of date or blocked by Windows."""
    from xldeg_installer import xlam  # not at the top: a broken numpy must not stop an uninstall

    contents = {places.addin: xlam.build(), places.conf: conf_content(places)}
    if places.script:
        contents[places.script] = mac_script(places.python)
    for path, content in contents.items():
        if not path.is_file() or path.read_bytes() != content or is_blocked(path):
            write_whole(path, content)


def uninstall(places: Places) -> list[Path]:
    """Removes the installed files, and returns those that were there."""
    present = [path for path in places.files if path.exists()]
    for path in present:
        try:
            path.unlink()
        except OSError as fault:
            raise XldegError(
                f"{path} could not be removed ({fault.strerror}). Close Excel and try again."
            ) from None
    with suppress(OSError):  # the user keeps something else there
        places.conf.parent.rmdir()
    return present


def write_whole(path: Path, content: bytes) -> None:
    """Writes a draft and renames it, so that a failure leaves any earlier file unchanged."""
    # Excel opens every file in its start-up folder except those that begin with ~$.
    draft = path.with_name(f"~${path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        os.replace(draft, path)
    except OSError as fault:
        with suppress(OSError):
            draft.unlink()
        raise XldegError(
            f"{path} could not be written ({fault.strerror}). Close Excel, check the folder and try again."
        ) from None


def is_blocked(path: Path) -> bool:
    """Whether Windows has marked the file as coming from the internet or a restricted site."""
    try:
        zone = Path(f"{path}:Zone.Identifier").read_text("ascii", "replace")
    except OSError:
        return False
    return "ZoneId=3" in zone or "ZoneId=4" in zone


def mac_script(python: Path) -> bytes:
    """The AppleScript by which Excel for Mac, which is sandboxed, starts a job in `python`.

    The job's own errors go nowhere, so a first command finds out whether Python starts and macOS lets it
    into Excel's folder.
    """

    def literal(arguments: str) -> str:
        """The shell command that runs Python with `arguments`, escaped for an AppleScript string."""
        return f"{shlex.quote(str(python))} {arguments} ".replace("\\", "\\\\").replace('"', '\\"')

    trial = f"{ISOLATED} -c 'import os, sys, xldeg_installer; os.listdir(sys.argv[1])'"
    return (
        "on StartJob(jobFolder)\n"
        "\ttry\n"
        f'\t\tdo shell script "{literal(trial)}" & quoted form of jobFolder\n'
        "\ton error reason\n"
        "\t\treturn reason\n"
        "\tend try\n"
        f'\tdo shell script "{literal(JOB_ARGUMENTS)}" & quoted form of jobFolder & " > /dev/null 2>&1 &"\n'
        '\treturn ""\n'
        "end StartJob\n"
    ).encode()
