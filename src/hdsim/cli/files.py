"""The options of `hdsim test` that say how to read its file."""

from functools import partial
from typing import Annotated

import typer

FILE_HELP = "Text, .xlsx, .npy, .npz, .rds or .rda; - for standard input."
_file = partial(typer.Option, rich_help_panel="The file (detected unless given)", show_default=False)


def file_options(
    columns: Annotated[str | None, _file(help="Names or positions from 1: x,y or x1:x9 or 2-5,8-")] = None,
    transpose: Annotated[bool, _file("--transpose", help="The observations are the columns.")] = False,
    header: Annotated[bool | None, _file(help="Whether the first row holds column names.")] = None,
    row_names: Annotated[bool | None, _file(help="Whether the first column holds labels.")] = None,
    skip: Annotated[int, _file(help="Rows to ignore at the top.")] = 0,
    skip_footer: Annotated[int, _file(help="Rows to ignore at the bottom.")] = 0,
    delimiter: Annotated[str | None, _file(help="One character, tab or space.")] = None,
    decimal: Annotated[str | None, _file(help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, _file(help="Such as utf-8 or cp1252.")] = None,
    name: Annotated[str | None, _file("--name", "--sheet", help="The sheet, array or R object.")] = None,
) -> None:
    """Only its signature is used. Each parameter is passed on to `read_matrix`."""
