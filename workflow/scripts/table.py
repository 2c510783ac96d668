"""Write a study's table as CSV, Markdown and LaTeX."""

import sys

from hdsim.pipeline import steps

results, csv = sys.argv[1:]
steps.run(steps.table, results, csv)
