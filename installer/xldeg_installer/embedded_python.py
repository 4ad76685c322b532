"""Lets the LibreOffice of a Linux distribution start from a shell in which xldeg's environment is active.

That LibreOffice embeds the system's Python, which takes its folders from the first `python3` on the PATH.
If that is a virtual environment's, it misses the system's `uno` module, and LibreOffice aborts with
`std::bad_alloc` before any code of an extension has run. What it does read is that environment's .pth files,
so we leave one there that gives the system's folders back to it.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

SYSTEM_PYTHON = Path("/usr/bin/python3")
PATH_FILE = "xldeg-libreoffice.pth"
_DESCRIBE = (
    "import json, site, sys, uno; "
    "print(json.dumps([sys.prefix, sys.version_info[:2], sys.path, site.getsitepackages(sys.argv[1:])]))"
)
# An embedded Python has no command line, and only LibreOffice's finds its loader.
_IN_LIBREOFFICE = "not getattr(sys, 'orig_argv', None) and PathFinder.find_spec('pythonloader')"


def is_the_systems(programs: Path) -> bool:
    """Whether the LibreOffice in that folder embeds the system's Python. Others bring their own."""
    return sys.platform == "linux" and not any(programs.glob("python-core-*"))


def system_first() -> dict[str, str]:
    """This process's variables, with a PATH on which the first `python3` is the system's."""
    return {**os.environ, "PATH": os.pathsep.join([str(SYSTEM_PYTHON.parent), *os.get_exec_path()])}


def write_path_file(prefix: Path) -> None:
    """Into the environment at `prefix`, if the embedded Python would mistake that for its own."""
    if not SYSTEM_PYTHON.exists():
        return
    described = subprocess.run([SYSTEM_PYTHON, "-I", "-c", _DESCRIBE, prefix], capture_output=True, text=True)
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


def remove_path_files(prefix: Path) -> None:
    for path in prefix.glob(f"lib*/python*/*-packages/{PATH_FILE}"):
        path.unlink()
