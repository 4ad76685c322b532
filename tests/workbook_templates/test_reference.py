import re

from builders import formula_reference
from xldeg_udfs.excel.ribbon import ribbon_xml

DOCS = formula_reference.PAGE.parent


def test_the_formula_reference_is_current():
    rebuild = "Run `python -m builders.formula_reference` in workbook_templates/."
    assert formula_reference.PAGE.read_text("utf-8") == formula_reference.page(), rebuild


def test_the_manual_describes_every_button():
    manual = (DOCS / "excel.md").read_text("utf-8")
    labels = re.findall(
        r'<(?:menu|button)(?![^>]*tag="(?:insert|new):)[^>]* label="([^"]+)"', ribbon_xml().decode()
    )
    assert len(labels) >= 10 and [label for label in labels if f"| **{label}** |" not in manual] == []
