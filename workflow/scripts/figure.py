"""Draw one figure, and write its numbers."""

import sys

from hdsim.pipeline import steps

results, png, numbers = sys.argv[1:]
steps.run(steps.figure, results, png, numbers)
