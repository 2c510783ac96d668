"""python benchmarks/run.py [PART ...], on an idle machine."""

import os
import sys
from importlib import import_module

PARTS = ["kernels", "release", "paper", "growth", "plugins", "files"]

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"{__doc__} The parts are {', '.join(PARTS)}.")
    for library in ("OMP", "OPENBLAS", "MKL"):  # before NumPy loads
        os.environ[f"{library}_NUM_THREADS"] = "1"
    print("| Work | hdsim | Baseline | Result |\n| --- | --: | --: | --- |")
    for part in sys.argv[1:] or PARTS:
        import_module(part).main()
