"""What a model returns."""

from collections.abc import Callable

from hdsim.core.jit import Generator
from hdsim.core.sample import Sample

Draw = Callable[[Generator], Sample]
