"""The library's errors and warnings in the command line's words.

A message of the library marks each place where it mentions an option, a row or a column. Here an option is
named by its flag, so that method='moments' becomes --method moments. A row or a column is named by its place
in the user's file, which may differ from its index in the sample because of a header or skipped rows.
"""

import sys
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from hdsim.core.messages import ColumnMention, Mention, OptionMention, RowMention, message_of

if TYPE_CHECKING:
    from hdsim.datafile import Data


def flag_name(option: str) -> str:
    """Spell an option of the library as a flag: n_resamples becomes --n-resamples."""
    return "--" + option.replace("_", "-")


def worded(problem: Exception | str, data: "Data") -> str:
    """Word an error or a warning that came from testing these data."""
    return message_of(problem).worded(partial(_word_mention, data))


def _word_mention(data: "Data", mention: Mention) -> str:
    """Name an option, a row or a column as the user of the command knows it."""
    match mention:
        case OptionMention(name, value):
            return f"{flag_name(name)} {value}"
        case RowMention(index):
            return data.where(index)
        case ColumnMention(index):
            # The columns of a matrix are the rows of its transpose.
            return replace(data, transposed=not data.transposed).where(index)


def tell_of_slow(text: str) -> None:
    """Name the replication that a command is waiting for, if there is one."""
    if text:
        print(f"Waiting: {text}", file=sys.stderr)
