"""Write report.html."""

import sys

from hdsim.pipeline import steps

run, html, *figures = sys.argv[1:]
steps.run(steps.page, run, html, *figures)
