"""The xldeg-addin command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from xldeg.errors import XldegError
from xldeg_installer import install as installation
from xldeg_installer.doctor import examine
from xldeg_installer.places import ADDIN, Places

app = typer.Typer(
    help="Build, install and check the xldeg add-in for Excel.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


@app.command()
def build(out: Annotated[Path, typer.Option(help="The file to write.")] = Path(ADDIN)) -> None:
    """Write the add-in file without installing it."""
    from xldeg_installer import xlam  # not at the top: doctor must run when numpy does not load

    if out.suffix.lower() != ".xlam":
        raise XldegError(f"--out is {out}, but an add-in's name must end in .xlam.")
    installation.write_whole(out, xlam.build())
    print(f"Wrote {out}")


@app.command()
def install() -> None:
    """Install the add-in for this user, on this Python. It is safe to repeat."""
    places = Places.here()
    installation.install(places)
    print(f"Installed {places.addin}\nStart Excel again to see the xldeg tab.")


@app.command()
def uninstall() -> None:
    """Remove the add-in for this user. Workbooks are not touched."""
    removed = installation.uninstall(Places.here())
    print("\n".join(f"Removed {path}" for path in removed) or "The add-in was not installed.")


@app.command()
def doctor() -> None:
    """Check the installation. Exits 1 if something is wrong."""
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
