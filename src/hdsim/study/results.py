"""A study's results file, results/replications/<study>.npz.

It is a NumPy archive. `meta.json` holds the format version, the resolved study, the software versions and
the summaries. Array i holds case i: (test, [statistic, p-value, log p-value], replication).
"""

import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hdsim.core.checks import check_choice
from hdsim.core.jit import Array
from hdsim.study.design import Study
from hdsim.study.fingerprint import versions
from hdsim.study.store import atomic

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1


@contextmanager
def writer(path: Path, study: Study, tables: dict[str, Any]) -> Iterator[Callable[[list[Array]], None]]:
    """Gives a function that adds the next case. `tables` is written at the end."""
    with atomic(path) as file, zipfile.ZipFile(file, "w") as archive:

        def add_case(values: list[Array]) -> None:
            member = zipfile.ZipInfo(f"{len(archive.filelist)}.npy")
            with archive.open(member, "w", force_zip64=True) as out:
                np.lib.format.write_array(out, np.array(values))

        yield add_case
        meta = {"format": FORMAT, "versions": versions(), "study": study.to_json(), "tables": tables}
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
        self.tables: dict[str, list[dict[str, Any]]] = meta["tables"]

    @classmethod
    def find(cls, folder: Path, study: str) -> "Results":
        known = sorted(path.stem for path in (folder / "replications").glob("*.npz"))
        if not known:
            raise ValueError(f"{folder} holds no results. Run snakemake first")
        return cls(folder / "replications" / f"{check_choice('study', study, known)}.npz")

    def values(self, indices: list[int]) -> Iterator[Array]:
        """The arrays of these cases."""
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
    keys = [(study.name, c.alternative, c.n, c.d, test.name) for c in study.cases for test in study.tests]
    frame = pd.DataFrame(keys, columns=["study", "alternative", "n", "d", "test"])
    frame = frame.loc[frame.index.repeat(study.replications)].reset_index(drop=True)
    frame["replication"] = np.tile(np.arange(study.replications), len(keys))
    values = np.concatenate(list(results.values(list(range(len(study.cases))))))
    for i, column in enumerate(["statistic", "pvalue", "log_pvalue"]):
        frame[column] = values[:, i].ravel()
    return frame
