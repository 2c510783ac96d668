"""Open a file, tell its format from its content, and hand it to that format's reader."""

import bz2
import gzip
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from hdsim.datafile.columns import refuse_index
from hdsim.datafile.containers import read_excel, read_numpy, read_r
from hdsim.datafile.data import Data, DataFileError, Options
from hdsim.datafile.text import read_text

COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}


def read_matrix(
    path: str | Path,
    *,
    header: bool | None = None,
    row_names: bool | None = None,
    columns: str | None = None,
    transpose: bool = False,
    skip: int = 0,
    skip_footer: int = 0,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    name: str | None = None,
) -> Data:
    """Read a matrix from delimited text, ``.xlsx``, ``.npy``, ``.npz``, ``.rds`` or ``.rda``.

    Parameters
    ----------
    path
        The file, or ``"-"`` for standard input.
    header, row_names
        Whether the first row holds column names, and the first column row labels. Detected by default.
    columns
        The columns to read, by name or by position in the file from 1: ``"x,y"``, ``"x1:x9"``, ``"2-5,8-"``.
    transpose
        Take the file's columns as the observations. The other options describe the file as it is.
    skip, skip_footer
        The number of rows to ignore at the top, and of rows that are not blank at the bottom.
    delimiter, decimal, encoding
        For text. Detected by default.
    name
        The sheet, array or R object to read, where the file holds several.

    Returns
    -------
    Data
        The matrix as ``.values``, and what was taken as labels as ``.notes``.

    Raises
    ------
    DataFileError
        For a bad cell, with its row and column, or an ambiguous file, with the option that settles it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sample.csv")
    ...     _ = path.write_text("x;y\\n0,5;-1,25\\n2,5;0,75\\n")
    ...     data = read_matrix(path)
    >>> data.values.tolist()
    [[0.5, -1.25], [2.5, 0.75]]
    >>> data.notes
    ['Took row 1 as the header: x, y.', 'Read commas as decimal marks.']
    """
    if decimal not in (None, ".", ","):
        raise DataFileError(f"--decimal takes . or , and not {decimal!r}")
    if min(skip, skip_footer) < 0:
        raise DataFileError("--skip and --skip-footer take a number of rows, 0 or more")
    options = Options(header, row_names, columns, skip, skip_footer, delimiter, decimal, encoding, name)
    try:
        with ExitStack() as stack:
            data = _read(_open(path, stack), options)
        refuse_index(data, options)
    except DataFileError as error:
        raise DataFileError(f"{source_name(path)}: {error}") from None
    except (EOFError, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError) as error:
        raise DataFileError(f"{source_name(path)}: the file is damaged or cut short ({error})") from None
    return replace(data, values=data.values.T, transposed=True) if transpose else data


def source_name(path: str | Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def _open(path: str | Path, stack: ExitStack) -> IO[bytes]:
    """The content, uncompressed, as a file that can be rewound."""
    file: IO[bytes] = sys.stdin.buffer if str(path) == "-" else stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
    if str(path) == "-" or not file.seekable():
        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(file, copy)
        file = copy
    start = _start(file)
    for magic, uncompress in COMPRESSED.items():
        if start.startswith(magic):
            return stack.enter_context(uncompress(file))
    return file


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(32)
    file.seek(0)
    return start


def _read(file: IO[bytes], options: Options) -> Data:
    start = _start(file)
    notes: list[str] = []
    if start.startswith(b"PK\x03\x04"):
        members = zipfile.ZipFile(file).namelist()
        file.seek(0)
        if "xl/workbook.xml" in members:
            return read_excel(file, options, notes)
        if all(member.endswith(".npy") for member in members):
            return read_numpy(file, options, notes)
        raise DataFileError("this archive is neither .xlsx nor .npz. Unpack it, or save it as .xlsx or CSV")
    if start.startswith(b"\x93NUMPY"):
        return read_numpy(file, options, notes)
    if re.match(rb"RD[AX][23]\r?\n", start):
        return read_r(file, options, notes, extension=".rda")
    if re.match(rb"X\n\0\0|A\r?\n[23]\r?\n\d{6}\r?\n", start):
        return read_r(file, options, notes, extension=".rds")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataFileError("this is an old or encrypted Excel workbook. Save it as .xlsx or CSV")
    return read_text(file, options, notes)
