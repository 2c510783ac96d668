"""Simulate one job's replications into the store."""

import sys

from hdsim.pipeline import steps

marker, attempt = sys.argv[1:]
steps.run(steps.simulate, marker, attempt=int(attempt))
