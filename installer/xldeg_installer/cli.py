"""The xldeg-addin command."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from xldeg.errors import XldegError
from xldeg_installer import install as installation
from xldeg_installer.doctor import examine
from xldeg_installer.install import ADDIN, Places
from xldeg_installer.libreoffice import EXTENSION, START_ELSEWHERE, LibreOffice


class Host(StrEnum):
    EXCEL = "excel"
    CALC = "calc"


HostOption = Annotated[Host, typer.Option(help="The spreadsheet: Excel, or LibreOffice Calc.")]

app = typer.Typer(
    help="Build, install and check the xldeg add-in for Excel, or its extension for LibreOffice Calc.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


@app.command()
def build(
    out: Annotated[Path | None, typer.Option(help=f"The file to write: {ADDIN} or {EXTENSION}.")] = None,
    host: HostOption = Host.EXCEL,
) -> None:
    """Write the add-in file without installing it."""
    # Not at the top: doctor must run when numpy does not load.
    from xldeg_installer import xlam
    from xldeg_udfs.calc import package

    default = Path(EXTENSION if host is Host.CALC else ADDIN)
    out = out or default
    if out.suffix.lower() != default.suffix:
        raise XldegError(f"--out is {out}, but for {host.title()} the name must end in {default.suffix}.")
    installation.write_whole(out, package.build() if host is Host.CALC else xlam.build())
    print(f"Wrote {out}")


@app.command()
def install(host: HostOption = Host.EXCEL) -> None:
    """Install the add-in for this user. It is safe to run again."""
    if host is Host.CALC:
        office = LibreOffice.here()
        office.install(Path(sys.executable))
        print("Installed the extension.\nStart LibreOffice again to see the xldeg menu in Calc.")
        if not office.allow_environment(Path(sys.prefix)):
            print(f"xldeg cannot write in {sys.prefix}, so Calc cannot start while that Python is active.")
            print(START_ELSEWHERE)
        return
    places = Places.here()
    installation.install(places)
    print(f"Installed {places.addin}\nStart Excel again to see the xldeg tab.")


@app.command()
def uninstall(host: HostOption = Host.EXCEL) -> None:
    """Remove the add-in for this user. Workbooks are not touched."""
    if host is Host.CALC:
        was_installed = LibreOffice.here().uninstall()
        print("Removed the extension." if was_installed else "The extension was not installed.")
        return
    removed = installation.uninstall(Places.here())
    print("\n".join(f"Removed {path}" for path in removed) or "The add-in was not installed.")


@app.command()
def doctor(host: HostOption = Host.EXCEL) -> None:
    """Check the installation, and say how to mend any problem. The exit code is 1 if there is one."""
    if host is Host.CALC:
        from xldeg_installer.calc_doctor import examine_calc  # Excel's doctor must run without its packages

        findings = examine_calc()
    else:
        findings = examine(Places.here())
    for finding in findings:
        print(f"{'PROBLEM' if finding.remedy else 'ok':8}{finding}")
    if any(finding.remedy for finding in findings):
        raise typer.Exit(1)


def main() -> None:
    try:
        app(prog_name="xldeg-addin")
    except XldegError as refusal:
        print(refusal, file=sys.stderr)
        sys.exit(2)
