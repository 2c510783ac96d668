"""Writing and reading a study's results file, results/replications/<study>.npz.

It is a NumPy archive. The array named i holds the study's cell i, which is one alternative at one n and d.
Its shape is (methods, 3, replications), where the methods are the tests and then the estimators. The three
rows of a test are its statistic, its p-value and the log of that. Those of an estimator are its estimate and
the two ends of its interval. If users' functions returned outputs in that cell, the array "i.outputs" has a
row for each output, and a column for each replication.

The archive also holds `meta.json`, with these keys:

format, versions
    The version of this layout, and those of the software.
study, stamp
    The study, and a digest of it that shows which config the file belongs to. Formats 1 to 3 have no stamp.
tables
    The rows of summary.csv, estimates.csv and the other CSV files, by kind.
outputs
    For each cell, the method and the name of each row of its array of outputs. Formats 1 to 4 have none.
inputs
    Everything that the user's own code (the plugins) used, such as source and data files, with its state.
blocks
    The files of the store from which the results of users' functions were read. Formats 1 to 4 have none.
faults
    The failures of the machine or the installation that left cells without results.
root
    The project's folder, seen from the results folder. The paths of users' files start from it. Format 1 has
    no root, and its paths are absolute.
"""

import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from hdsim.catalog.plugins.dependencies import Inputs
from hdsim.catalog.spec import digest
from hdsim.config.result_rows import ResultRows
from hdsim.config.study.json_form import study_from_json, study_to_json
from hdsim.config.study.study import Study
from hdsim.core.checks import check_choice
from hdsim.core.types import Array
from hdsim.results.run_file import RunListing
from hdsim.results.values import HIGH, LOW
from hdsim.simulate.fingerprint import versions
from hdsim.simulate.store import Store, atomic

if TYPE_CHECKING:
    from hdsim.results.outcomes import Outcome

FORMAT = 5


def stamp_of(study: Study) -> str:
    """Digest all that a config says of a study. A results file serves only the study whose stamp it has."""
    return digest(study_to_json(study))


class ResultsWriter:
    """Writes a results file one cell at a time, so that a study's replications need not fit in memory."""

    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive = archive
        self._path = path
        self._output_names: list[list[tuple[str, str]]] = []  # for each cell so far

    @classmethod
    @contextmanager
    def open(cls, path: Path) -> Iterator[Self]:
        """Start a file, which appears at `path` only if the `with` block ends without an error."""
        with atomic(path) as file, zipfile.ZipFile(file, "w") as archive:
            yield cls(archive, path)

    def add_cell(self, outcomes: Mapping[str, "Outcome"]) -> None:
        """Add the next cell, from the outcome of each of its tests and estimators, by name."""
        index = len(self._output_names)
        self._add_array(str(index), [outcome.values for outcome in outcomes.values()])
        outputs = {}
        for method, outcome in outcomes.items():
            for name, output in outcome.outputs.items():
                outputs[method, name] = output
        if outputs:
            self._add_array(f"{index}.outputs", list(outputs.values()))
        self._output_names.append(list(outputs))

    def _add_array(self, name: str, parts: list[Array]) -> None:
        """Stack arrays of one shape, and write them under this name."""
        # A bare ZipInfo has a fixed date, so that equal results make equal members.
        member = zipfile.ZipInfo(f"{name}.npy")
        with self._archive.open(member, "w", force_zip64=True) as file:
            np.lib.format.write_array(file, np.array(parts))

    def finish(self, study: Study, rows: ResultRows, store: Store, faults: list[str]) -> None:
        """Add meta.json, after the last cell. The working directory must be the project's."""
        results_folder = self._path.parents[1].resolve()
        meta = {
            "format": FORMAT,
            "versions": versions(),
            "study": study_to_json(study),
            "tables": rows.to_json(),
            "outputs": self._output_names,
            "inputs": store.inputs,
            "blocks": store.blocks_read,
            "faults": faults,
            "stamp": stamp_of(study),
            "root": Path(os.path.relpath(Path.cwd(), results_folder)).as_posix(),
        }
        self._archive.writestr(zipfile.ZipInfo("meta.json"), json.dumps(meta))


class Results:
    """A results file of any format. Its rows are read at once, and its replications only when asked for.

    The attributes are the keys of meta.json, with `rows` for its tables.
    """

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
        self.path = path
        self.study = study_from_json(meta["study"])
        self.rows = ResultRows.from_json(meta["tables"])
        self.versions: dict[str, str] = meta["versions"]
        self.inputs: Inputs = meta.get("inputs", {})
        self.blocks: list[str] = meta.get("blocks", [])
        self.faults: list[str] = meta.get("faults", [])
        self.root: str | None = meta.get("root")
        self.stamp: str | None = meta.get("stamp")
        self._output_names: list[list[list[str]]] = meta.get("outputs", [[] for _ in self.study.cells])

    @classmethod
    def find(cls, folder: Path, study: str) -> Self:
        """Open a study's results in a results folder. The error for a wrong name lists the right ones."""
        known = sorted(path.stem for path in (folder / "replications").glob("*.npz"))
        if not known:
            raise ValueError(f"{folder} holds no results. Run snakemake first")
        name = check_choice("study", study, known)
        return cls(folder / "replications" / f"{name}.npz")

    @classmethod
    def of_run(cls, folder: Path, run: RunListing) -> list[Self]:
        """Open the results of the studies that a run.json lists, and check that they are that run's."""
        studies = [cls.find(folder, name) for name in run["studies"]]
        stamps = run.get("stamps", {})
        for name, results in zip(run["studies"], studies, strict=True):
            results.check_stamp(stamps.get(name))
        return studies

    def check_stamp(self, expected: str | None) -> None:
        """Refuse a file that another study has made. Before format 4, a run recorded no stamps."""
        if expected is not None and expected != self.stamp:
            raise ValueError(
                f"{self.path} was made by another config than the run's. Run snakemake again to replace it"
            )

    def values(self, indices: list[int]) -> Iterator[Array]:
        """Give the array of each of these cells, which has the tests and then the estimators."""
        with np.load(self.path) as archive:
            for index in indices:
                yield archive[str(index)]

    def outputs(self) -> Iterator[dict[str, dict[str, Array]]]:
        """Give the outputs of each cell in turn, as `outputs[method][name][replication]`."""
        with np.load(self.path) as archive:
            for index, names in enumerate(self._output_names):
                outputs: dict[str, dict[str, Array]] = {}
                if names:
                    for (method, name), output in zip(names, archive[f"{index}.outputs"], strict=True):
                        outputs.setdefault(method, {})[name] = output
                yield outputs

    def estimates(self, indices: list[int]) -> Iterator[Array]:
        """Give the estimators' part of those arrays, with NaN at both ends where there is no interval."""
        for cell_values in self.values(indices):
            estimators = cell_values[len(self.study.tests) :]
            for values in estimators:
                no_interval = values[LOW] > values[HIGH]  # the file has (∞, −∞), since NaN means a failure
                values[LOW, no_interval] = np.nan
                values[HIGH, no_interval] = np.nan
            yield estimators
