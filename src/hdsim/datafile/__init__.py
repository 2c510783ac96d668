"""Read a matrix of numbers from a file as people save it."""

from hdsim.datafile.data import Data
from hdsim.datafile.errors import DataFileError
from hdsim.datafile.read import read_matrix

__all__ = ["Data", "DataFileError", "read_matrix"]
