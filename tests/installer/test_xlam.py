"""The built add-in, read back by tools other than the one that wrote it."""

import json
import re
import subprocess
import sys
import zipfile
from importlib import metadata, resources
from xml.etree import ElementTree

import pytest
from oletools.olevba import VBA_Parser
from openxml_audit import OpenXmlValidator
from pyopenvba import ExcelFile
from pyopenvba.interpreter._preprocess import strip_directives

from xldeg_installer import xlam
from xldeg_udfs.excel import vba_source
from xldeg_udfs.formulas import FORMULAS

PLATFORMS = {"64-bit": {}, "32-bit": {"Win64": False}, "Mac": {"Mac": True, "Win32": False, "Win64": False}}


@pytest.fixture(scope="module")
def modules(addin):
    return {name.rpartition(".")[0]: code for _, _, name, code in VBA_Parser(str(addin)).extract_macros()}


@pytest.fixture(scope="module")
def ribbon(addin):
    with zipfile.ZipFile(addin) as package:
        relationships = ElementTree.fromstring(package.read("_rels/.rels"))
        (part,) = (
            link.get("Target") for link in relationships if link.get("Type").endswith("/extensibility")
        )
        return ElementTree.fromstring(package.read(part))


def test_olevba_reads_back_every_module(modules):
    for name, source in vba_source.modules().items():
        assert modules[name].endswith(source.replace("\n", "\r\n"))
    assert f'Lib "xlwings64-{metadata.version("xlwings")}.dll"' in modules["FormulaServer"]


def test_only_the_formulas_are_open_to_a_workbook(modules):
    public = [code for code in modules.values() if "Option Private Module" not in code]
    assert re.findall(r"(?m)^(?:Public )?(?:Function|Sub) (\w+)", "\n".join(public)) == list(FORMULAS)


def test_it_needs_no_reference_and_no_trust_in_the_project(addin, modules):
    with ExcelFile(addin) as file:
        assert file.vba_project().name == "xldeg"
        assert [reference.name for reference in file.references()] == ["stdole", "Office"]
        assert file.validate() == []
    assert not re.search("VBProject|Application.Volatile", "\n".join(modules.values()))


def test_the_source_is_within_vbas_limits(modules):
    source = "\n".join(modules.values())
    assert source.isascii() and max(map(len, source.splitlines())) <= 1023
    assert not re.search(r"(.* _\r\n){25}", source)


@pytest.mark.slow
@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_linter_finds_nothing(modules, tmp_path, platform):
    for name, code in modules.items():
        suffix = "cls" if "VB_Base" in code else "bas"
        code = strip_directives(code.replace("\r\n", "\n"), constants=PLATFORMS[platform])
        (tmp_path / f"{name}.{suffix}").write_text(code)
    if platform == "Mac":  # part of VBA there, and unknown to the linter
        (tmp_path / "Mac.bas").write_text(
            'Attribute VB_Name = "OfficeForMac"\nOption Explicit\n'
            'Function AppleScriptTask(a, b, c) As String\nAppleScriptTask = ""\nEnd Function\n'
        )
    lint = subprocess.run([sys.executable, "-m", "pyvbaanalysis", tmp_path], capture_output=True, text=True)
    assert lint.returncode == 0, lint.stdout + lint.stderr


def test_the_package_and_ribbon_follow_the_open_xml_schemas(addin, ribbon):
    assert OpenXmlValidator().validate(addin).errors == []
    # The validator lets an unknown attribute pass, and one is enough for Excel to hide the whole tab.
    folder = resources.files("openxml_audit") / "data" / "openxml" / "schemas"
    schema = json.loads((folder / "schemas_microsoft_com_office_2006_01_customui.json").read_text())
    types = {entry["Name"]: entry for entry in schema["Types"]}

    def check(element, entry):
        assert set(element.attrib) <= {known["QName"].lstrip(":") for known in entry.get("Attributes", ())}
        children = {child["Name"].rpartition(":")[2]: child["Name"] for child in entry.get("Children", ())}
        for child in element:
            check(child, types[children[child.tag.rpartition("}")[2]]])

    check(ribbon, types["mso:CT_CustomUI/mso:customUI"])


def test_the_ribbon_has_its_buttons_and_their_callback(ribbon, modules):
    controls = [element for element in ribbon.iter() if element.get("id")]
    assert len({control.get("id") for control in controls}) == len(controls)
    assert {control.get("label") for control in controls} >= {
        *("Analyse", "Life data", "Compare methods", "Study", "Refresh", "Insert formula"),
        *("New from template", "Export PDF", "Repair links", "Check installation", *FORMULAS),
    }
    for action in {control.get("onAction") for control in controls} - {None}:
        module, procedure = action.split(".")
        assert f"Public Sub {procedure}(control As IRibbonControl)" in modules[module]


def test_the_build_is_reproducible_and_names_nobody(addin):
    assert xlam.build() == addin.read_bytes()
    with zipfile.ZipFile(addin) as package:
        assert not re.search(
            b"creator|lastModifiedBy|absPath", b"".join(map(package.read, package.namelist()))
        )
