"""The names of the files that a run makes. Each is relative to the output folder, and a Snakemake target."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from hdsim.config.columns import TABLES

if TYPE_CHECKING:
    from hdsim.config.study.study import Study

TABLE_FORMATS = (".csv", ".md", ".tex")
FIGURE_FORMATS = (".pdf", ".png")
# A user's own rule may make results/outputs.csv or results/timings.csv. Then hdsim makes neither of them.
OPTIONAL_KINDS = ("outputs", "timings")


def results_file(study: str) -> str:
    """Name the file that holds a study's results."""
    return f"results/replications/{study}.npz"


def _table_files(name: str) -> list[str]:
    """Name a table's file in each format."""
    return [f"results/tables/{name}{ending}" for ending in TABLE_FORMATS]


def _figure_files(name: str) -> list[str]:
    """Name a figure's file in each format."""
    return [f"figures/{name}{ending}" for ending in FIGURE_FORMATS]


# The outputs of the tests of the cosmic microwave background.
CMB_PVALUES = "results/cmb/pvalues.csv"
CMB_FILES = [CMB_PVALUES, *_table_files("cmb"), *_figure_files("cmb_map")]


def study_files(study: "Study") -> list[str]:
    """List a study's own files: its results, its tables, its figures and the numbers behind those."""
    from hdsim.config.display.tables import tables_of

    files = [results_file(study.name)]
    for table in tables_of(study):
        files += _table_files(table.name)
    for figure in study.figures:
        files += _figure_files(figure.name)
        files.append(f"results/figures/{figure.name}.csv")
    return files


def run_files(studies: list["Study"], left_out: Collection[str] = ()) -> list[str]:
    """List the files that cover all the studies of a run together, but for the CSV files of some kinds."""
    files = ["results/run.json", "results/report.html"]
    files += [f"results/{name}.csv" for name in TABLES if name not in left_out]
    if any(study.published for study in studies):
        files += ["results/comparison.csv", *_figure_files("comparison")]
    return files


def all_files(studies: list["Study"], left_out: Collection[str] = ()) -> list[str]:
    """List every file that these studies give, but for the CSV files of some kinds."""
    files = []
    for study in studies:
        files += study_files(study)
    return files + run_files(studies, left_out)
