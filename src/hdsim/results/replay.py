"""Rebuilding one replication directly, without those before it."""

import traceback
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np

from hdsim.catalog.plugins import watched
from hdsim.catalog.spec import Spec
from hdsim.core.checks import check_choice, check_count
from hdsim.core.jit import Array
from hdsim.results.file import Results
from hdsim.results.outcomes import Outcomes
from hdsim.simulate.series import Needs
from hdsim.simulate.store import Store
from hdsim.simulate.streams import Replication, random_name
from hdsim.simulate.worker import listening


@dataclass(frozen=True)
class Replayed:
    rebuilt: Array  # statistic, p-value and its logarithm
    stored: Array
    error: str  # the traceback, if it raised

    @property
    def matches(self) -> bool:
        return np.allclose(self.rebuilt, self.stored, rtol=1e-10, atol=0, equal_nan=True)


def project_folder(results: Results) -> Path:
    """Where the run's paths start: as recorded, unless more of its files are in the working directory."""
    specs = {spec for cell in results.study.cells for spec in (cell.model, *cell.tests.values())}
    files = {one.file for spec in specs for one in spec.walk() if one.file}
    folders = filter(Path.is_dir, [results.path.parents[1] / (results.root or ".."), Path()])
    return max(folders, key=lambda folder: sum(bool(_find(file, folder)) for file in files))


def _find(file: str, folder: Path) -> str | None:
    """An absolute path may be from before a move. Then its longest ending that the project has is meant."""
    path = PureWindowsPath(file)  # which knows the separators of all systems
    endings = ["/".join(path.parts[i:]) for i in range(1, len(path.parts)) if path.root]
    return next((one for one in [*endings, file] if (folder / one).is_file()), None)


def _relocated(spec: Spec, old: bool) -> Spec:
    file = spec.file and (_find(spec.file, Path()) if old or not Path(spec.file).is_file() else spec.file)
    if spec.file and not file:
        raise ValueError(f"these results need {spec.file}, which is not in {Path.cwd()}")
    return replace(spec, params=spec.map(lambda one, _: _relocated(one, old)), file=file)


class Replay:
    """Its working directory must be the project's."""

    def __init__(self, results: Results, alternative: str, n: int | None, d: int | None, number: int) -> None:
        study = results.study
        check_choice("alternative", alternative, study.rows)
        row = [cell for cell in study.cells if cell.alternative == alternative]
        matches = [cell for cell in row if n in (None, cell.n) and d in (None, cell.d)]
        if len(matches) != 1:
            raise ValueError(
                f"choose one cell with --n and --d. (n, d) is one of {[(c.n, c.d) for c in row]}"
            )
        watched.cache_clear()
        cell, old = matches[0], results.root is None
        number = check_count("replication", number, 0, study.replications - 1)
        self.stored = next(results.values([study.cells.index(cell)]))[:, :, number]
        tests = {name: _relocated(spec, old) for name, spec in cell.tests.items()}
        cell = replace(cell, model=_relocated(cell.model, old), tests=tests)
        self.needs = Needs.of(study, cell)
        self.outcomes = Outcomes(Store(results.path.parents[1] / "store"))
        stream = next(iter(self.needs.values())).stream
        self.replication = Replication(random_name(stream), number, stream.sampler())

    def sample(self) -> Array:
        try:
            return self.replication.full_sample.to_array()
        except Exception as error:
            raise ValueError(f"the model fails, so there is no sample to save: {error}") from error

    def tests(self) -> dict[str, Replayed]:
        return {
            name: self._test(self.needs[name], kept)
            for name, kept in zip(self.needs, self.stored, strict=True)
        }

    def _test(self, needs: Needs, stored: Array) -> Replayed:
        try:
            with listening():
                values = [self.replication.measure(one.measure, random_name(one.spec)) for one in needs.own()]
            outcome = self.outcomes.from_measures(needs, np.hstack(values).astype(float)[None])
        except Exception:
            return Replayed(np.full(3, np.nan), stored, traceback.format_exc())
        return Replayed(outcome.values[:, 0], stored, "")
