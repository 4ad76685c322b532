"""Where an installation's files go for the current user."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from xldeg.errors import XldegError

ADDIN = "xldeg.xlam"


@dataclass(frozen=True)
class Places:
    """`python` is the interpreter that the add-in starts. Only macOS has a `script`."""

    python: Path
    addin: Path
    conf: Path
    script: Path | None = None

    @property
    def on_mac(self) -> bool:
        return self.script is not None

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
        home, python = Path.home(), Path(sys.executable)
        if sys.platform == "win32":
            return cls.windows(home, Path(os.environ.get("APPDATA") or home / "AppData" / "Roaming"), python)
        if sys.platform == "darwin":
            return cls.mac(home, python)
        raise XldegError(
            "The add-in needs Excel for Windows or macOS. On this system use the xldeg command, "
            "or 'xldeg-addin build --out xldeg.xlam' to build the file alone."
        )
