"""The wheel, installed by micropip in a plain Pyodide as xlwings Lite does it. `.ci/browser` runs this.

Lite itself is not here. Outside it, xlwings' decorators leave a function as it is.
"""

import json
import subprocess
from importlib import metadata

import pytest

import xldeg_udfs
from installer.browser import packages
from installer.browser.build import CACHE, LIBRARIES
from installer.windows.build_setup import PIP, build_wheel
from tests.browser.lite_calls import lite_arguments, native_arguments
from tests.browser.visitor import PATIENCE, alike, chromium
from xldeg_udfs.formulas import FORMULAS

SITE = "http://localhost/"  # every request is answered by the test, and none leaves the browser
START = """async ([site, others, wheel]) => {
    const { loadPyodide } = await import(`${site}pyodide.mjs`);
    self.python = await loadPyodide({ indexURL: site });
    await python.loadPackage(["micropip", ...others.map((name) => site + name)]);
    await python.pyimport("micropip").install(site + wheel);
    self.call = python.runPython(`
import json
from importlib.metadata import entry_points

(entry,) = entry_points(group="xlwings_lite")
plugin = entry.load()
lambda name, arguments: json.dumps(getattr(plugin, name)(*json.loads(arguments)))`);
}"""
TYPES = {"mjs": "text/javascript", "wasm": "application/wasm", "html": "text/html"}


@pytest.fixture(scope="module")
def pyodide(tmp_path_factory):
    """It is offered no pandas, typer, rich or pyopenvba, so the wheel installs only if it asks for none."""
    folder, files = tmp_path_factory.mktemp("lite"), packages.runtime(CACHE)
    fetch = ["download", "--no-deps", *packages.FOR_PYODIDE, "--dest", str(folder)]
    subprocess.run([*PIP, *fetch, f"xlwings=={metadata.version('xlwings')}"], check=True)
    others, wheel = [*folder.glob("*.whl"), *packages.pinned(CACHE)], build_wheel(folder)
    distribution = packages.copy_of_distribution(CACHE)
    own = packages.from_distribution(distribution, files[packages.LOCK], [*LIBRARIES, "micropip"])
    files |= {path.name: path.read_bytes() for path in [*own, *others, wheel]} | {"lite.html": b""}

    def serve(route):
        name = route.request.url.removeprefix(SITE)
        if name not in files:
            return route.abort()
        route.fulfill(body=files[name], content_type=TYPES.get(name.rpartition(".")[2], "application/zip"))

    with chromium() as browser:
        page = browser.new_context(offline=True).new_page()
        page.set_default_timeout(PATIENCE)
        page.route("**/*", serve)
        page.goto(f"{SITE}lite.html")
        page.evaluate(START, [SITE, [path.name for path in others], wheel.name])
        yield page


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_gives_what_it_does_natively(pyodide, name):
    native = getattr(xldeg_udfs, name)(**native_arguments(name))
    assert "#VALUE!" not in str(native) and "Problem" not in str(native)
    sent = [name, json.dumps(lite_arguments(name))]
    answer = json.loads(pyodide.evaluate("([name, given]) => call(name, given)", sent))
    if not isinstance(native, list):
        answer, native = [[answer]], [[native]]
    assert answer == alike(native)
