"""The kinds of table, which the key `show` chooses among.

To add one, write a subclass of `base.TableKind` in a module of its own, and list it here. The choices of
`show`, the JSON schema and the checks of a config all follow from this list.
"""

from typing import Any

from hdsim.config.display.table_kinds.base import TableKind
from hdsim.config.display.table_kinds.critical_values import CriticalValueTable
from hdsim.config.display.table_kinds.differences import DifferenceTable
from hdsim.config.display.table_kinds.estimates import EstimateTable
from hdsim.config.display.table_kinds.exponents import ExponentTable
from hdsim.config.display.table_kinds.outputs import OutputTable
from hdsim.config.display.table_kinds.rates import RateTable
from hdsim.config.display.table_kinds.size_corrected import SizeCorrectedTable
from hdsim.config.display.table_kinds.solutions import SolutionTable
from hdsim.config.display.table_kinds.timings import TimingTable

_KINDS: list[type[TableKind[Any]]] = [
    RateTable,
    SizeCorrectedTable,
    DifferenceTable,
    EstimateTable,
    CriticalValueTable,
    SolutionTable,
    ExponentTable,
    OutputTable,
    TimingTable,
]
TABLE_KINDS = {kind.name: kind for kind in _KINDS}
