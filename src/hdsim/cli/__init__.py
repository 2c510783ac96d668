"""The hdsim command."""

import sys

import typer

from hdsim.cli import studies, test

app = typer.Typer(
    help="High-dimensional Sobolev tests, and simulation studies of them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (test.test, studies.init, studies.check, studies.replay, studies.schema):
    app.command()(_command)


def main() -> None:
    try:
        app()
    except (ValueError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
