"""Write a study's tables as CSV, Markdown and LaTeX."""

import sys

from hdsim.pipeline import steps

results, folder = sys.argv[1:]
steps.run(steps.tables, results, folder)
