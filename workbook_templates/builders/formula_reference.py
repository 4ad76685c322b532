"""Writes the manual's page of formulas. In workbook_templates/: `python -m builders.formula_reference`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from xldeg.methods.registry import option_table
from xldeg.options import option_text
from xldeg_udfs.arguments import DATES, FLEET, INSPECTIONS, LIVES, Argument
from xldeg_udfs.cell_values import NOTES
from xldeg_udfs.data import MEMO_SIZE
from xldeg_udfs.formulas import FORMULAS, Formula

PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference" / "formulas.md"
SHORTHAND = {INSPECTIONS.name: "DATA", LIVES.name: "LIVES", FLEET.name: "DATA, [dates]"}


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *rows))


def _names(arguments: Iterable[Argument]) -> list[str]:
    """Return the arguments' names, with the optional ones in square brackets."""
    return [a.name if a.need == "required" else f"[{a.name}]" for a in arguments]


def _data_arguments(formula: Formula) -> list[str]:
    """Return the names of a formula's data arguments, or the page's shorthand for them."""
    if formula.kind is None:
        return []
    if formula.kind.name in SHORTHAND:
        return [SHORTHAND[formula.kind.name]]
    return _names(formula.kind.arguments)


def _signature(formula: Formula) -> str:
    parts = _names(formula.leading) + _data_arguments(formula)
    return f"`{formula.name}({', '.join(parts)})`"


def _argument_table(arguments: Iterable[Argument]) -> str:
    return _table(("Argument", "What it is"), ((f"`{a.name}`", a.help) for a in arguments))


def _option_meaning(help_text: str, choices: Sequence[str]) -> str:
    if choices:
        return f"{help_text} One of: {', '.join(choices)}."
    return help_text


def page() -> str:
    """Return the page as Markdown, made from the registries of formulas and options."""
    formulas = _table(("Formula", "Returns"), ((_signature(f), f.summary) for f in FORMULAS.values()))
    leading = dict.fromkeys(argument for formula in FORMULAS.values() for argument in formula.leading)
    options = _table(
        ("Option", "Default", "Meaning", "Life data"),
        (
            (
                f"`{option.name}`",
                option_text(option.default),
                _option_meaning(option.help, option.choices),
                "yes" if option.scope in LIVES.scopes else "no",
            )
            for option in option_table().values()
        ),
    )
    return f"""\
<!-- Written by `python -m builders.formula_reference` in workbook_templates/. -->
# Formulas and options

Formulas work in [Excel for Windows](excel.md), [LibreOffice Calc](calc.md) and [xlwings Lite](lite.md).
In Excel for Mac, the add-in's buttons run the same analyses.

```
=XLDEG_BLIFE(0.1, A:A, B:O, 889, , "baseline=966")
=XLDEG_BLIFE(0.1, A:A, B:O, 889, , "baseline=966; show=lower")
=XLDEG_FIT(A2:A50, B2:B50)
```

{formulas}

A formula that returns a table fills the cells below and beside it. In Excel 2016 and 2019, use
**Insert formula**, or select a block and press Ctrl+Shift+Enter. A block that is too small hides rows, and
spare cells show `#N/A`.

A table's last column, "{NOTES}", holds the warnings. **A one-number formula cannot show warnings**, so
keep `XLDEG_LIFE` or `XLDEG_CHECK` beside it.

## Arguments

Ranges may include headers, blank cells and whole columns. A blank is a missing reading, never zero.

`DATA` stands for `{", ".join(_names(INSPECTIONS.arguments))}`.

{_argument_table((*INSPECTIONS.arguments, DATES, *leading))}

`LIVES` stands for `{", ".join(_names(LIVES.arguments))}`.

{_argument_table(LIVES.arguments)}

## Options

A blank value means the default. The one-number formulas also take `show`: `estimate`, `lower` or `upper`.
An option that has no effect is named in a warning.

Separate the values of a list with semicolons, or with a comma and a space. Between semicolons a comma is a
decimal mark: `at=1,5; 2,5`. Text that could be one number or several, such as `312,500`, is refused.

{options}

## Errors

Failures are real Excel errors, so `IFERROR` works.

| Error | Cause |
| --- | --- |
| `#VALUE!` | The data or options were refused, or Python was not reached. A table shows the reason beside \
the error; for a one-number formula, give `XLDEG_CHECK` the same `DATA`. With `terms`, a one-number formula \
also needs `use` to pick one working condition. |
| `#NUM!` | `p` is not between 0 and 1, `t` is not zero or more, or a figure in a table is infinite. |
| `#N/A` | `p` or `t` is blank, or there is no finite figure, such as a bound with `interval=none`. |
| `#NAME?` | The add-in is not loaded, or the formula needs **Repair links**. |

## Recalculation

No formula is volatile, and simulations use a fixed seed, so the same cells give the same numbers. Formulas on
the same cells and options share one fit; the last {MEMO_SIZE} fits are kept.
The first formula after Excel opens waits while Python starts.
"""


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
