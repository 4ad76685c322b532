"""The company policies on a Windows PC that stop the add-in, as far as a user may read them."""

import ntpath
import sys
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path

Registry = Callable[[str], dict[str, str]]  # a key's values, by their names in lower case

CHILD_PROCESSES = "d4f940ab-401b-4efc-aadc-ad5f3c50688a"
WIN32_CALLS = "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"
RULES = {
    CHILD_PROCESSES: "Block all Office applications from creating child processes",
    WIN32_CALLS: "Block Win32 API calls from Office macros",
}
_BLOCKING = ("1", "6")  # block, and warn; 2 only audits
_ASR = r"Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR"
LOCAL, GROUP_POLICY = rf"HKEY_LOCAL_MACHINE\SOFTWARE\{_ASR}", rf"HKEY_LOCAL_MACHINE\SOFTWARE\Policies\{_ASR}"
INTUNE = r"HKEY_LOCAL_MACHINE\SOFTWARE\Policies\Microsoft\Windows Defender\Policy Manager"
OFFICE = r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Office\16.0"


def registry(key: str) -> dict[str, str]:
    """A registry key's values by their names in lower case; empty if it is absent or may not be read."""
    values: dict[str, str] = {}
    if sys.platform == "win32":
        import winreg

        root, _, path = key.partition("\\")
        try:
            with winreg.OpenKey(getattr(winreg, root), path) as opened:
                for index in count():
                    name, value, _ = winreg.EnumValue(opened, index)
                    values[name.lower()] = str(value)
        except OSError:  # also how the values end
            pass
    return values


def _pairs(text: str) -> dict[str, str]:
    """Intune's `key=value|key=value` as a dict, with the keys in lower case."""
    return {
        key.strip().lower(): value.strip() for key, _, value in (p.partition("=") for p in text.split("|"))
    }


def _is_excluded(read: Registry, rule: str, path: Path) -> bool:
    """Whether any policy excludes `path` from this attack surface reduction (ASR) rule of Defender's."""
    intune = read(INTUNE)
    patterns = intune.get("asronlyexclusions", "").split("|")
    patterns += _pairs(intune.get("asronlyperruleexclusions", "")).get(rule, "").split(">")
    for key in (LOCAL, GROUP_POLICY):
        patterns += read(rf"{key}\ASROnlyExclusions")
        patterns += read(rf"{key}\ASROnlyPerRuleExclusions").get(rule, "").split(">")
    place = ntpath.normcase(path)
    folders = (
        ntpath.normcase(ntpath.expandvars(each.strip())).rstrip("\\") for each in patterns if each.strip()
    )
    return any(fnmatchcase(place, folder) or fnmatchcase(place, rf"{folder}\*") for folder in folders)


def _office_policies(read: Registry) -> Iterator[str]:
    """The names of the Office policies that are on, and stop an unsigned add-in."""
    security = read(rf"{OFFICE}\Excel\Security")
    distrusted = read(rf"{OFFICE}\Excel\Security\Trusted Locations").get("alllocationsdisabled") == "1"
    if read(rf"{OFFICE}\Common").get("vbaoff") == "1":
        yield "Disable VBA for Office applications"
    if read(rf"{OFFICE}\Common\Security").get("requirealwaysonmacrosig") == "1":
        yield "Require trusted publisher signatures for macros that are always loaded"
    if security.get("requireaddinsig") == "1":
        yield "Require that application add-ins are signed by Trusted Publisher"
    if distrusted and security.get("vbawarnings") in ("3", "4"):  # signed macros only, or none
        yield "Disable all trusted locations"


def restrictions(python: Path, addin: Path, read: Registry = registry) -> Iterator[tuple[str, str]]:
    """Each policy that stops the add-in, and what IT can do about it."""
    modes = (
        read(rf"{LOCAL}\Rules") | _pairs(read(INTUNE).get("asrrules", "")) | read(rf"{GROUP_POLICY}\Rules")
    )
    for rule, path in ((CHILD_PROCESSES, python), (WIN32_CALLS, addin)):
        if modes.get(rule) in _BLOCKING and not _is_excluded(read, rule, path):
            yield (
                f"Microsoft Defender's rule '{RULES[rule]}' ({rule}) is on.",
                f"Ask IT to exclude {path} from the rule, if they have not already.",
            )
    for policy in _office_policies(read):
        yield (
            f"The Office policy '{policy}' is on, and xldeg's macros are not signed.",
            f"Ask IT to sign {addin}, or to lift the policy for you.",
        )
