"""Write the CSV files of all studies together, and run.json."""

import sys
from pathlib import Path

from hdsim.pipeline import steps

csv, *left_out = sys.argv[1:]
with steps.as_job():
    steps.summary(Path(csv), *left_out)
