"""python benchmarks/run.py [kernels] [paper] [growth] [plugins] [files], on an idle machine."""

import os
import sys
from importlib import import_module

PARTS = ["kernels", "paper", "growth", "plugins", "files"]

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    for library in ("OMP", "OPENBLAS", "MKL"):  # before NumPy loads
        os.environ[f"{library}_NUM_THREADS"] = "1"
    print("| Work | hdsim | Baseline | Result | Target |\n| --- | --: | --: | --- | --- |")
    for part in sys.argv[1:] or PARTS:
        import_module(part).main()
