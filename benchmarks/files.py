"""A text file of word vectors: time beside pandas.read_csv, and memory beside the matrix.

`python benchmarks/files.py ROWS` takes another number of rows. The file is temporary, and takes 1 GB.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import costs, row

COLUMNS = 300
# Each reader has a process of its own, so that the peak is its own. Imports are not timed.
PROGRAM = """
import resource, sys, time
{imports}
start = time.process_time()
x = {call}
spent = time.process_time() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(spent, peak, *x.shape)
"""
OURS = {"imports": "from hdsim.datafile import read_matrix", "call": "read_matrix(sys.argv[1]).values"}
PANDAS = {
    "imports": "import pandas",
    "call": "pandas.read_csv(sys.argv[1], sep=' ', header=None, index_col=0, quoting=3)",
}


def write(path: Path, rows: int) -> None:
    """As GloVe does, with labels that are hard to read. The numbers repeat every 1,000 rows."""
    lines = [
        " ".join(f"{value:.5g}" for value in x)
        for x in np.random.default_rng(0).normal(0, 0.4, (1000, COLUMNS))
    ]
    words = ["the", ",", ".", '"', "#", "total", "nan", "1999", "new\u00a0york"]
    with path.open("w", encoding="utf-8") as file:
        for i in range(rows):
            file.write(f"{words[i] if i < len(words) else f'w{i}'} {lines[i % 1000]}\n")


def measure(reader: dict[str, str], path: Path, rows: int) -> tuple[float, float]:
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM.format(**reader), path])
    spent, peak, *shape = map(float, printed.split())
    assert shape == [rows, COLUMNS]
    return spent, peak


def main(rows: int = 400_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "vectors.txt")
        write(path, rows)
        (ours, peak), (theirs, _) = (measure(reader, path, rows) for reader in (OURS, PANDAS))
    work, matrix = f"Read {rows:,} × {COLUMNS} word vectors", 8 * rows * COLUMNS
    costs(f"{work}, beside `pandas.read_csv`", ours, theirs)
    sizes = f"{peak / 1e9:.2f} GB", f"{matrix / 1e9:.2f} GB"
    row("The same: peak memory, beside the matrix", *sizes, f"{peak / matrix:.2f}×")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
