"""Write the CSV files of all studies together, and run.json."""

import sys

from hdsim.pipeline import steps

(summary,) = sys.argv[1:]
steps.run(steps.summary, summary)
