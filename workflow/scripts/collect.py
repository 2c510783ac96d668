"""Turn a study's stored values into its results file."""

import sys

from hdsim.pipeline import steps

(results,) = sys.argv[1:]
steps.run(steps.collect, results)
