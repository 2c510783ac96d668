"""`hdsim replay`: look into one replication of a finished study, such as one that failed.

`hdsim.results.replay` rebuilds it, and this module prints and saves what that gives. The modules for it are
imported late, so that the other commands do not wait for them.

A study with `solve` tries several values in its search. Each is called a look, and has a row in searches.csv.
"""

import sys
from contextlib import chdir
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
from typer import Argument, Option

from hdsim.cli.wording import tell_of_slow
from hdsim.core.types import Array

if TYPE_CHECKING:
    from hdsim.results.replay import Replay

# Tests and estimators are shown in a table each, with these columns.
_COLUMNS = {"test": ["statistic", "pvalue"], "estimator": ["estimate", "low", "high"]}


def replay(
    study: str,
    alternative: str,
    replication: Annotated[int, Argument(help="Its number, from 0.")],
    n: Annotated[int | None, Option("--n", help="Needed if the study has several.")] = None,
    d: Annotated[int | None, Option("--d", help="Needed if the study has several.")] = None,
    look: Annotated[
        int | None, Option(help="For solve, in place of --n and --d: the number of a look in searches.csv.")
    ] = None,
    results: Annotated[Path, Option(help="The results folder of the run.")] = Path("results"),
    save: Annotated[Path | None, Option(help="Write the sample to this .npy or .csv file.")] = None,
) -> None:
    """Rebuild one replication's sample and results, and show the traceback of any test that fails."""
    from hdsim.catalog.plugins.dependencies import changed
    from hdsim.pipeline.supervisor import supervised
    from hdsim.results.file import Results
    from hdsim.results.relocation import project_folder
    from hdsim.simulate.fingerprint import fingerprint

    if save and save.suffix not in (".npy", ".csv"):
        raise ValueError(f"--save must name a .npy or .csv file, got {save}")
    if save:
        save = save.resolve()  # before the working directory changes
    stored = Results.find(results.resolve(), study)
    if stored.versions["code"] != fingerprint():
        print(f"Warning: these results were made by other code: {stored.versions}", file=sys.stderr)
    choice = _Choice(stored.path, alternative, n, d, replication, look)
    with chdir(project_folder(stored)):  # The run's jobs worked there.
        for name in changed(stored.inputs):  # The inputs are all that the study's plugins used.
            print(f"Warning: {name} has changed since these results were made", file=sys.stderr)
        if stored.study.has_plugins:  # A user's function may crash its process, or never return.
            text, problem = supervised(_rebuild, choice, save, on_slow=tell_of_slow)
        else:
            text, problem = _rebuild(choice, save)
    print(text)
    if problem:
        raise ValueError(problem)


class _Choice(NamedTuple):
    """A study's results file, and the arguments of `Replay` that choose one of its replications."""

    results: Path
    alternative: str
    n: int | None
    d: int | None
    number: int
    look: int | None


def _rebuild(choice: _Choice, save: Path | None) -> tuple[str, str]:
    """Rebuild a replication, and save its sample. Give the text to print, and why it was not saved, or ""."""
    from threadpoolctl import threadpool_limits

    from hdsim.results.file import Results
    from hdsim.results.replay import Replay

    with threadpool_limits(1):  # The run's jobs had one thread, and the same numbers need the same here.
        rebuilt = Replay(Results(choice.results), *choice[1:])
        text = _outcomes_text(rebuilt)
        try:
            if save:
                _save_sample(rebuilt.sample(), save)
        except (ValueError, OSError) as error:
            return text, str(error)
    return text, ""


def _outcomes_text(rebuilt: "Replay") -> str:
    """Lay out what each test and estimator gives and whether that is as stored, and then any tracebacks."""
    from tabulate import tabulate

    outcomes = rebuilt.tests()
    lines = []
    for kind, columns in _COLUMNS.items():
        rows = [
            [name, *outcome.shown[: len(columns)], outcome.verdict]
            for name, outcome in outcomes.items()
            if rebuilt.needs[name].spec.kind == kind
        ]
        if rows:
            lines.append(tabulate(rows, [kind, *columns, "as stored"], floatfmt=".10g", disable_numparse=[0]))
    for name, outcome in outcomes.items():
        if outcome.outputs:
            numbers = [f"{output} = {value:.10g}" for output, value in outcome.outputs.items()]
            lines.append(f"\nOutputs of {name}: {', '.join(numbers)}")
        if outcome.error:
            lines.append(f"\n{name} failed:\n{outcome.error}")
    return "\n".join(lines)


def _save_sample(x: Array, path: Path) -> None:
    """Write the sample in the format that the path's suffix names."""
    if path.suffix == ".npy":
        np.save(path, x)
    else:
        np.savetxt(path, x, delimiter=",")
