"""Rules of the code that import-linter cannot hold. docs/development.md states them."""

import ast
import re

from tests.helpers import ROOT
from xldeg.analysis.records import SUBJECTS
from xldeg.notices import CODES_BY_HARM

SOURCES = {
    path.relative_to(ROOT): ast.parse(path.read_text("utf-8"))
    for folder in ("xldeg", "udfs", "installer")
    for path in (ROOT / folder).rglob("*.py")
}


def nodes(kind):
    return [
        (path, node) for path, tree in SOURCES.items() for node in ast.walk(tree) if isinstance(node, kind)
    ]


def calls(name):
    return [(path, call) for path, call in nodes(ast.Call) if getattr(call.func, "id", "") == name]


def test_no_private_name_is_read_across_modules():
    """openpyxl's are the exception, for which its version is capped."""
    own = {path: set() for path in SOURCES}
    for path, node in nodes(ast.AST):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            own[path].add(node.name)
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            own[path].add(getattr(node, "id", None) or getattr(node, "attr", None))
    read = [(path, node.attr) for path, node in nodes(ast.Attribute) if "workbook" not in path.parts]
    documented = {"_exit", "_replace"}  # public in `os` and in named tuples, despite the underscore
    foreign = [(path, name) for path, name in read if name not in own[path] | documented]
    foreign += [(path, each.name) for path, node in nodes(ast.ImportFrom) for each in node.names]
    assert [(path, name) for path, name in foreign if re.match("_[a-zA-Z]", name)] == []


def test_nothing_asks_what_class_a_fit_or_a_model_is():
    asked = [(path, ast.unparse(call.args[1])) for path, call in calls("isinstance")]
    assert [(path, name) for path, name in asked if re.search(r"(Fit|Model)\b", name)] == []


def test_a_class_name_has_one_meaning():
    names = [
        node.name for path, node in nodes(ast.ClassDef) if node.name[0] != "_" and path.stem != "keywords"
    ]
    assert {name for name in names if names.count(name) > 1} == set()


def test_the_manual_lists_exactly_the_codes_of_the_warnings():
    codes = {call.args[0].value for _, call in calls("Notice") if isinstance(call.args[0], ast.Constant)}
    rows = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs" / "reference" / "warnings.md").read_text("utf-8"))
    assert set(re.findall("`(.*?)`", " ".join(rows))) == codes | SUBJECTS.keys()
    assert sorted(" ".join(CODES_BY_HARM).split()) == sorted(codes | SUBJECTS.keys())


def test_no_pattern_repeats_a_group_possessively():
    """Debian 12's Python, 3.11.2, can end such a match in the wrong place. `(?>(...)*)` is safe."""
    texts = [(path, str(node.value)) for path, node in nodes(ast.Constant)]
    assert [(path, text) for path, text in texts if re.search(r"(?<!\\)\)[*+?]\+", text)] == []
