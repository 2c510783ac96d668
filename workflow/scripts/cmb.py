"""Test the cosmic microwave background. Without a data file, download one."""

import sys

from hdsim.pipeline import steps

pvalues, png, *data = sys.argv[1:]
steps.run(steps.cmb, pvalues, png, *data)
