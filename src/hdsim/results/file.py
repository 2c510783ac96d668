"""A study's results file, results/replications/<study>.npz.

It is a NumPy archive. Array i holds cell i: (test, [statistic, p-value, log p-value], replication).
`meta.json` holds the format version, the study, the software versions, the summaries, and all that plugins
used. Its paths start from the project, which is `root` from the results folder. Format 1 has absolute ones.
"""

import json
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hdsim.config.columns import TABLES
from hdsim.config.study import Study
from hdsim.core.checks import check_choice
from hdsim.core.jit import Array
from hdsim.simulate.fingerprint import versions
from hdsim.simulate.store import atomic

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 3


@contextmanager
def writer(path: Path, study: Study, **more: Any) -> Iterator[Callable[[list[Array]], None]]:
    """Gives a function that adds the next cell. `more` is written at the end."""
    with atomic(path) as file, zipfile.ZipFile(file, "w") as archive:

        def add_cell(values: list[Array]) -> None:
            member = zipfile.ZipInfo(f"{len(archive.filelist)}.npy")
            with archive.open(member, "w", force_zip64=True) as out:
                np.lib.format.write_array(out, np.array(values))

        yield add_cell
        meta = {"format": FORMAT, "versions": versions(), "study": study.to_json(), **more}
        meta["root"] = Path(os.path.relpath(Path.cwd(), path.parents[1].resolve())).as_posix()
        archive.writestr(zipfile.ZipInfo("meta.json"), json.dumps(meta))


class Results:
    def __init__(self, path: Path) -> None:
        try:
            with zipfile.ZipFile(path) as archive:
                meta = json.loads(archive.read("meta.json"))
        except (zipfile.BadZipFile, KeyError):
            raise ValueError(f"{path} is damaged. Delete it and run snakemake again") from None
        if meta["format"] > FORMAT:
            raise ValueError(
                f"{path} has format {meta['format']}, and this hdsim reads up to {FORMAT}. Upgrade it"
            )
        self.path, self.study = path, Study.from_json(meta["study"])
        self.versions: dict[str, str] = meta["versions"]
        self.tables: dict[str, list[dict[str, Any]]] = {kind: [] for kind in TABLES} | meta["tables"]
        self.inputs: dict[str, str] = meta.get("inputs", {})
        self.faults: list[str] = meta.get("faults", [])
        self.root: str | None = meta.get("root")

    @classmethod
    def find(cls, folder: Path, study: str) -> "Results":
        known = sorted(path.stem for path in (folder / "replications").glob("*.npz"))
        if not known:
            raise ValueError(f"{folder} holds no results. Run snakemake first")
        return cls(folder / "replications" / f"{check_choice('study', study, known)}.npz")

    def values(self, indices: list[int]) -> Iterator[Array]:
        """The arrays of these cells."""
        with np.load(self.path) as archive:
            for index in indices:
                yield archive[str(index)]


def load_results(folder: str | Path = "results", *, study: str | None = None) -> "pd.DataFrame":
    """Load every replication's result.

    Parameters
    ----------
    folder : str or Path
        The results folder of a run.
    study : str, optional
        One study. By default, all studies of the last run.

    Returns
    -------
    pandas.DataFrame
        Columns study, alternative, n, d, test, replication (from 0), statistic, pvalue, log_pvalue. The last
        three are NaN where a replication failed.

    Examples
    --------
    >>> import hdsim
    >>> hdsim.load_results("nowhere")
    Traceback (most recent call last):
    ValueError: nowhere holds no finished run. Run snakemake first, or name a study
    """
    import pandas as pd

    folder = Path(folder)
    if study is None and not (folder / "run.json").is_file():
        raise ValueError(f"{folder} holds no finished run. Run snakemake first, or name a study")
    names = [study] if study else json.loads((folder / "run.json").read_text(encoding="utf-8"))["studies"]
    return pd.concat([_frame(Results.find(folder, name)) for name in names], ignore_index=True)


def _frame(results: Results) -> "pd.DataFrame":
    import pandas as pd

    study = results.study
    keys = [(study.name, c.alternative, c.n, c.d, test.name) for c in study.cells for test in study.tests]
    frame = pd.DataFrame(keys, columns=["study", "alternative", "n", "d", "test"])
    frame = frame.loc[frame.index.repeat(study.replications)].reset_index(drop=True)
    frame["replication"] = np.tile(np.arange(study.replications), len(keys))
    values = np.concatenate(list(results.values(list(range(len(study.cells))))))
    for i, column in enumerate(["statistic", "pvalue", "log_pvalue"]):
        frame[column] = values[:, i].ravel()
    return frame
