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
from xldeg_udfs.saved.studies import default_tasks, studies_of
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
    """The name and content of each file in the wheels that the page needs."""
    for wheel in wheels:
        with zipfile.ZipFile(wheel) as package:
            for name in package.namelist():
                if not name.endswith("/") and not _LEFT_OUT.match(name):
                    yield name, package.read(name)


def _archive(wheels: Sequence[Path]) -> bytes:
    """The wheels' files as one .tar.xz, which takes far less room than the wheels."""
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:xz", preset=_XZ_PRESET) as archive:
        for name, content in _files(wheels):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


def _libraries(wheels: Sequence[Path]) -> bytes:
    """The archive of the libraries' wheels, cached between builds since it is slow to make."""
    made_of = [_LEFT_OUT.pattern.encode(), bytes([_XZ_PRESET]), *(wheel.read_bytes() for wheel in wheels)]
    cached = CACHE / f"libraries-{hashlib.sha256(b''.join(made_of)).hexdigest()[:12]}.tar.xz"
    if not cached.exists():
        write_whole(cached, _archive(wheels))
    return cached.read_bytes()


def _licences(wheels: Sequence[Path], micropip: Path) -> str:
    """The licence texts of all that the page carries.

    Pyodide's own files hold none, so its text is taken from its package micropip, which has the same.
    """
    (mozilla,) = (content for name, content in _files([micropip]) if re.search(r"dist-info.*LICENSE$", name))
    texts = {
        "xldeg": (PROJECT / "LICENSE").read_bytes(),
        f"Pyodide {packages.PYODIDE}, unchanged. Its source is at github.com/pyodide/pyodide": mozilla,
        "Python": Path(sysconfig.get_path("stdlib"), "LICENSE.txt").read_bytes(),
    }
    for wheel in wheels:
        files = list(_files([wheel]))
        licences = {name: content for name, content in files if _LICENCE.search(name)}
        if files and not licences:
            raise SystemExit(f"{wheel.name} holds no licence. Nothing was built.")
        texts |= licences
    return "\n\n".join(f"==== {name} ====\n\n{text.decode(errors='replace')}" for name, text in texts.items())


def examples() -> list[dict[str, str]]:
    """The name, title and task of each starter that holds a study, in the order of the tasks."""
    ranked = []
    for name in templates.names():
        book = SavedBook(templates.path_of(name))
        if book.has_studies and name != FOR_LITE:
            (saved, *_), _ = studies_of(book, [])
            title = openpyxl.load_workbook(book.path, read_only=True).properties.title
            task = default_tasks(book, saved.stored)[0]
            ranked.append((list(TASKS).index(task.name), {"name": name, "title": title, "task": task.label}))
    return [example for _, example in sorted(ranked, key=lambda each: (each[0], len(each[1]["title"])))]


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _security_policy(script: str, style: str) -> str:
    """The Content Security Policy, which bars every address. blob: is for Pyodide's unpacked scripts."""
    script_hash, style_hash = (_base64(hashlib.sha256(text.encode()).digest()) for text in (script, style))
    return (
        f"default-src 'none'; script-src 'sha256-{script_hash}' 'wasm-unsafe-eval' blob:; "
        f"worker-src data: blob:; style-src 'sha256-{style_hash}'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )


def _page(parts: dict[str, bytes], licences: str) -> str:
    """The whole HTML of the page, with each of `parts` embedded as base64."""
    colours = {"navy": palette.NAVY, "blue": palette.COLOURS[0], "pale": palette.PALE}
    colours |= {"ink": palette.INK, "muted": palette.MUTED, "grid": palette.GRID}
    declared = " ".join(f"--{name}: #{colour};" for name, colour in colours.items())
    style = f":root {{ {declared} }}\n" + (PAGE / "page.css").read_text("utf-8")
    script = "\n".join((PAGE / name).read_text("utf-8") for name in _SCRIPTS)
    # The form is shown, and can be filled in, before Python has started.
    view = json.loads(session.answer(json.dumps({"action": "view", "edits": {}}), print))
    contents = {"view": view, "examples": examples(), "pasted": sources.PASTED, "licences": licences}
    return Template((PAGE / "page.html").read_text("utf-8")).substitute(
        policy=_security_policy(script, style),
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
    """Writes the page. `distribution` is the folder of Pyodide's own release, which a release needs."""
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
