"""Builds xldeg.html: the page, Pyodide, the libraries and xldeg in one file.

python -m installer.browser.build xldeg.html [--pyodide FOLDER]
"""

import argparse
import base64
import gzip
import hashlib
import io
import json
import re
import sysconfig
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template
from typing import Final

import openpyxl

from xldeg import __version__, templates
from xldeg.output import write_whole
from xldeg.report import palette
from xldeg_udfs.browser import session, sources
from xldeg_udfs.saved.book import SavedBook
from xldeg_udfs.saved.studies import own_tasks, studies_of
from xldeg_udfs.study.tasks import TASKS

from ..windows.build_setup import PROJECT, build_wheel  # type: ignore[import-not-found]  # above mypy's root
from . import packages

PAGE = Path(__file__).with_name("page")
CACHE = PROJECT / "build" / "browser"
LIBRARIES = ("numpy", "scipy", "matplotlib")
FOR_LITE = "xlwings-lite"  # a starter whose example is that of another
_SCRIPTS = ("drawing.js", "python.js", "app.js")
# What nothing on the page imports or opens.
_LEFT_OUT = re.compile(
    r"(xldeg_installer|xldeg/cli|xldeg_udfs/(calc|excel|live)|fontTools|fonttools-[^/]*|pytz|pytz-[^/]*)/"
    r"|numpy/(_core/include|_core/lib|random/lib)/"
    r"|matplotlib/(backends/web_backend|mpl-data/(images|sample_data|fonts/(afm|pdfcorefonts)))/"
    r"|matplotlib/mpl-data/fonts/ttf/(?!DejaVuSans(-Bold|-Oblique)?\.ttf|Last|LICENSE)"
    r"|dateutil/zoneinfo/.*\.gz|.*\.(pyi|pxd|pyx|a|h)$"
)
_LICENCE = re.compile(r"(?i)(^|/)(licen[cs]e|copying|notice)[^/]*(?<!\.py)$")
_XZ_PRESET: Final = 4  # of 9; the higher ones make a build much slower


def _files(wheels: Sequence[Path]) -> Iterator[tuple[str, bytes]]:
    for wheel in wheels:
        with zipfile.ZipFile(wheel) as package:
            for name in package.namelist():
                if not name.endswith("/") and not _LEFT_OUT.match(name):
                    yield name, package.read(name)


def _archive(wheels: Sequence[Path]) -> bytes:
    """Their files, compressed together, which takes far less room than the wheels."""
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:xz", preset=_XZ_PRESET) as archive:
        for name, content in _files(wheels):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


def _libraries(wheels: Sequence[Path]) -> bytes:
    """Kept from one build to the next."""
    made_of = [_LEFT_OUT.pattern.encode(), bytes([_XZ_PRESET]), *(wheel.read_bytes() for wheel in wheels)]
    kept = CACHE / f"libraries-{hashlib.sha256(b''.join(made_of)).hexdigest()[:12]}.tar.xz"
    if not kept.exists():
        write_whole(kept, _archive(wheels))
    return kept.read_bytes()


def _licences(wheels: Sequence[Path], micropip: Path) -> str:
    """Pyodide's files hold no licence. Its package micropip has the same one, and Python has its own."""
    (mozilla,) = (content for name, content in _files([micropip]) if re.search(r"dist-info.*LICENSE$", name))
    texts = {
        "xldeg": (PROJECT / "LICENSE").read_bytes(),
        f"Pyodide {packages.PYODIDE}, unchanged. Its source is at github.com/pyodide/pyodide": mozilla,
        "Python": Path(sysconfig.get_path("stdlib"), "LICENSE.txt").read_bytes(),
    }
    for wheel in wheels:
        files = list(_files([wheel]))
        found = {name: content for name, content in files if _LICENCE.search(name)}
        if files and not found:
            raise SystemExit(f"{wheel.name} holds no licence. Nothing was built.")
        texts |= found
    return "\n\n".join(f"==== {name} ====\n\n{text.decode(errors='replace')}" for name, text in texts.items())


def examples() -> list[dict[str, str]]:
    """The starters that hold a study, in the order of their tasks."""
    found = []
    for name in templates.names():
        book = SavedBook(templates.path_of(name))
        if book.has_studies and name != FOR_LITE:
            (saved, *_), _ = studies_of(book, [])
            title = openpyxl.load_workbook(book.path, read_only=True).properties.title
            task = own_tasks(book, saved.held)[0]
            found.append((list(TASKS).index(task.name), {"name": name, "title": title, "task": task.label}))
    return [example for _, example in sorted(found, key=lambda each: (each[0], len(each[1]["title"])))]


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _policy(script: str, style: str) -> str:
    """No address of any kind may be reached. blob: is for Pyodide's own scripts, which the worker unpacks."""
    script_hash, style_hash = (_base64(hashlib.sha256(text.encode()).digest()) for text in (script, style))
    return (
        f"default-src 'none'; script-src 'sha256-{script_hash}' 'wasm-unsafe-eval' blob:; "
        f"worker-src data: blob:; style-src 'sha256-{style_hash}'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )


def _page(parts: dict[str, bytes], licences: str) -> str:
    colours = {"navy": palette.NAVY, "blue": palette.COLOURS[0], "pale": palette.PALE}
    colours |= {"ink": palette.INK, "muted": palette.MUTED, "grid": palette.GRID}
    declared = " ".join(f"--{name}: #{colour};" for name, colour in colours.items())
    style = f":root {{ {declared} }}\n" + (PAGE / "page.css").read_text("utf-8")
    script = "\n".join((PAGE / name).read_text("utf-8") for name in _SCRIPTS)
    # The form is shown, and can be filled in, before Python has started.
    view = json.loads(session.answer(json.dumps({"action": "view", "edits": {}}), print))
    contents = {"view": view, "examples": examples(), "pasted": sources.PASTED, "licences": licences}
    return Template((PAGE / "page.html").read_text("utf-8")).substitute(
        policy=_policy(script, style),
        style=style,
        script=script,
        version=__version__,
        contents=json.dumps(contents).replace("<", r"\u003c"),
        parts="\n".join(
            f'<script type="text/plain" data-part="{name}">{_base64(content)}</script>'
            for name, content in parts.items()
        ),
    )


def build(target: Path, distribution: Path | None = None) -> None:
    """`distribution` is the folder of Pyodide's own release. A page that is not released can do without."""
    CACHE.mkdir(parents=True, exist_ok=True)
    runtime = packages.runtime(CACHE)
    folder, lock = distribution or packages.copy_of_distribution(CACHE), runtime[packages.LOCK]
    wheels = [*packages.from_distribution(folder, lock, LIBRARIES), *packages.pinned(CACHE)]
    (micropip,) = packages.from_distribution(folder, lock, ["micropip"])
    parts = {name: gzip.compress(content, 6, mtime=0) for name, content in runtime.items()}
    parts |= {"worker": (PAGE / "worker.js").read_bytes(), "libraries": _libraries(wheels)}
    with tempfile.TemporaryDirectory() as work:
        parts["xldeg"] = _archive([build_wheel(Path(work))])
    target.parent.mkdir(parents=True, exist_ok=True)
    write_whole(target, _page(parts, _licences(wheels, micropip)).encode())
    print(f"Wrote {target}, {target.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Builds the page.")
    parser.add_argument("file", type=Path)
    parser.add_argument("--pyodide", type=Path, help="the unpacked folder of Pyodide's own release")
    args = parser.parse_args()
    build(args.file, args.pyodide)
