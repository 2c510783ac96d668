"""Decode a text file and cut its lines into cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO

from hdsim.datafile.cells import is_number
from hdsim.datafile.data import Data, DataFileError, Options, Row, listed
from hdsim.datafile.table import HEAD_ROWS, read_table

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
COMMENT = re.compile(r"#+(\s|$)")

Line = tuple[int, str]


def read_text(file: IO[bytes], options: Options, notes: list[str]) -> Data:
    encoding = options.encoding or _find_encoding(file.read(1 << 16), notes)
    file.seek(0)
    try:
        # A byte that does not decode spoils a label at worst: in a number it is reported.
        text = io.TextIOWrapper(file, encoding, errors="replace")
    except LookupError:
        raise DataFileError(f"--encoding: {encoding!r} is not an encoding. Try utf-8 or cp1252") from None
    with text:
        comments: list[int] = []
        lines = _lines(islice(enumerate(text, 1), options.skip, None), comments)
        head = list(islice(lines, 2 * HEAD_ROWS))
        delimiter = options.delimiter and DELIMITER_NAMES.get(options.delimiter, options.delimiter)
        if head and (declared := re.fullmatch(r'"?sep=(.)"?', head[0][1])):
            delimiter, head = delimiter or declared[1], head[1:]
        delimiter = delimiter or _find_delimiter(head, options.decimal)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise DataFileError(f"--delimiter takes one character, tab or space, not {delimiter!r}")
        data = read_table(_split(chain(head, lines), delimiter), options, notes, delimiter)
    if comments:
        notes.append(f"Skipped the comments, which start with #, in row {listed(comments)}.")
    return data


def _find_encoding(sample: bytes, notes: list[str]) -> str:
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if sample.startswith(mark)), None)
    for name, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if not encoding and high_bytes.count(0) > 0.8 * len(high_bytes):
            encoding = name
    if encoding:
        notes.append(f"Read the text as {encoding.upper()}.")
        return encoding
    if b"\0" in sample:
        raise DataFileError("this is not text, nor an .xlsx, .npy, .npz, .rds or .rda file")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        words = b" ".join(word for word in re.split(rb"[,;\t\n]", sample) if not word.isascii())
        possible = [
            name
            for match in from_bytes(words, cp_isolation=CODE_PAGES)
            for name in match.could_be_from_charset
        ]
        encoding = "cp1252" if "cp1252" in possible or not possible else possible[0]
        notes.append(f"The text is not UTF-8: read it as {encoding}. If names look wrong, pass --encoding.")
        return encoding
    return "utf-8"


def _lines(lines: Iterable[Line], comments: list[int]) -> Iterator[Line]:
    for number, line in lines:
        # A byte-order mark at the start, and the end-of-file mark of DOS, are not content.
        line = line.strip("\ufeff\x1a\n")
        if COMMENT.match(line) and not line.startswith("#\t"):
            comments.append(number)
        else:
            yield number, line


def _find_delimiter(head: list[Line], decimal: str | None) -> str:
    """The delimiter that leaves the most text in cells that are numbers."""
    starts = [(number, line[:2000]) for number, line in head]

    def score(delimiter: str) -> tuple[int, bool]:
        rows = [row.cells for row in _split(iter(starts), delimiter)]
        numbers = [cell for row in rows for cell in map(str.strip, row) if is_number(cell)]
        splits = sum(len(row) > 1 for row in rows) > sum(map(any, rows)) / 2
        return sum(len(cell) + 1 for cell in numbers), splits

    return max(
        "\t;| " if decimal == "," and not any('"' in line for _, line in starts) else "\t;|, ", key=score
    )


def _split(lines: Iterator[Line], delimiter: str) -> Iterator[Row]:
    for number, line in lines:
        if '"' not in line:
            yield Row(number, line.split(None if delimiter == " " else delimiter))
        elif delimiter == " ":
            yield Row(number, [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)])
        else:
            # A quoted cell can run over several lines: the reader takes as many as it needs.
            rest = (text for _, text in lines)
            try:
                yield Row(
                    number, next(csv.reader(chain([line], rest), delimiter=delimiter, skipinitialspace=True))
                )
            except csv.Error:
                raise DataFileError(f"row {number}: a quotation mark is never closed") from None
