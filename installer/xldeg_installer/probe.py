"""What the doctor runs in the add-in's own Python: it loads what formulas need, and writes a small report."""

import json
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from xldeg_udfs.excel.server import load_xlwings


def versions() -> dict[str, str]:
    """The versions of xldeg and xlwings, once all that the add-in needs has loaded and written a report."""
    xlwings = load_xlwings()
    for module in ("xldeg_udfs.bridge", "xldeg_udfs.excel.book", "python_calamine"):
        import_module(module)
    if sys.platform == "win32":
        import_module("xlwings.com_server")
    xldeg = import_module("xldeg")
    result = xldeg.fit_life([310, 420, 505], interval="wald")
    with tempfile.TemporaryDirectory() as folder:
        template = import_module("openpyxl").Workbook()
        template.active["A1"], template.active["A3"] = "{{title}}", "{{probability_plot}}"
        template.save(Path(folder, "template.xlsx"))
        xldeg.write_report(result, Path(folder, "report.xlsx"), Path(folder, "template.xlsx"))
    return {"xldeg": xldeg.__version__, "xlwings": xlwings.__version__}


if __name__ == "__main__":
    print(json.dumps(versions()))
