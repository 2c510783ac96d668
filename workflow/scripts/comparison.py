"""Compare the rates with published ones."""

import sys

from hdsim.pipeline import steps

run, cells, png = sys.argv[1:]
steps.run(steps.comparison, run, cells, png)
