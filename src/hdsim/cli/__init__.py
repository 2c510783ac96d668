"""The hdsim command."""

import sys
from typing import Annotated

import typer

import hdsim
from hdsim.cli import studies, test

app = typer.Typer(
    help="High-dimensional Sobolev tests, and simulation studies of them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (test.test, studies.init, studies.check, studies.replay, studies.schema):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(hdsim.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        app()
    except (ValueError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
