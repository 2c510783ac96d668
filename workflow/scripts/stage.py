"""Plan a study's next jobs from the results of those before."""

import sys

from hdsim.pipeline import steps

(plan,) = sys.argv[1:]
steps.run(steps.stage, plan)
