"""Identifiers, positions and other annotations do not become data unasked."""

import json

import numpy as np
import pandas as pd
import pytest
from saving import CASES, r_frame, rds
from typer.testing import CliRunner

import hdsim
from hdsim.cli import app
from hdsim.datafile import DataFileError, read_matrix

RNG = np.random.default_rng(1)
SAMPLES = [f"S{j}" for j in range(1, 7)]
COUNTS = pd.DataFrame(RNG.poisson(50, (30, 6)), columns=SAMPLES)
TISSUES = COUNTS.set_axis(["liver", "lung", "skin", "gut", "brain", "bone"], axis=1)
LOGS = np.log(TISSUES).round(3)
GENES = [f"g{i}" for i in range(30)]
IDS = RNG.permutation(10**6)[:30]
SMALL = RNG.integers(1, 90, 30)
FORMS = {
    "text": lambda table: table.to_csv(index=False),
    "parquet": lambda table: table.to_parquet(),
    "r": lambda table: rds(r_frame(table.columns, [table[name].tolist() for name in table], len(table))),
}


def after(table, **columns):
    """The table, after these columns."""
    return pd.concat([pd.DataFrame(columns), table], axis=1)


def normality(name, *options):
    return CliRunner().invoke(
        app, ["test", "normality", str(CASES / name), "--transpose", "--json", *options]
    )


@pytest.mark.parametrize(
    ("name", "options"), [("gene_id.tsv", []), ("featurecounts.txt", ["--columns", "7-12"])]
)
def test_a_table_of_genes_is_tested_on_its_samples_alone(name, options):
    printed = json.loads(normality(name, *options).stdout)
    assert (printed["n"], printed["p"]) == (6, 30)
    assert printed["pvalue"] == pytest.approx(0.957, abs=5e-4)


def test_the_first_columns_suggested_for_featurecounts_are_the_samples():
    with pytest.raises(DataFileError, match=r"'Start'.*'End'.*'Length'.*Pass --columns 7-12 to leave out"):
        read_matrix(CASES / "featurecounts.txt")
    with pytest.raises(ValueError, match='Set `columns: "7-12"`'):
        hdsim.sample("data", 4, 30, path=str(CASES / "featurecounts.txt"), transpose=True)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["GeneID", "geneid", "EntrezId", "SUBJID", "IID", "#OTU ID"])
def test_a_leading_identifier_gives_the_labels(read, form, name):
    data = read(FORMS[form](after(COUNTS, **{name: SMALL})))
    np.testing.assert_array_equal(data.values, COUNTS)
    assert data.labels == list(map(str, SMALL))


EXONS = [f"{k};{k + 500}" for k in IDS]
ALWAYS = {
    "an identifier at the end": (TISSUES.assign(SampleID=SMALL), TISSUES),
    "a subject": (after(TISSUES, subject=SMALL), TISSUES),
    "positions": (after(TISSUES, chr=SMALL, start=IDS, end=IDS + SMALL), TISSUES),
    "a length after exons": (after(TISSUES, Geneid=GENES, Start=EXONS, End=EXONS, Length=SMALL), TISSUES),
    "large numbers beside numbered names": (after(COUNTS, Accession=IDS), COUNTS),
    "a time": (after(LOGS, t=np.arange(30) / 10), LOGS),
    "an index and text at the end": (LOGS.assign(k=range(30), about=GENES), LOGS),
    "two indexes": (LOGS.assign(k=range(30), PersonID=SMALL), LOGS),
}
AS_OBSERVATIONS = {
    "a length": (after(TISSUES, name=GENES, length=SMALL), TISSUES),
    "a class": (TISSUES.assign(label=SMALL % 3), TISSUES),
    "large numbers": (after(TISSUES, name=GENES, Accession=IDS), TISSUES),
    "whole numbers among fractions": (LOGS.assign(exons=SMALL), LOGS),
    "statistics": (after(COUNTS, name=GENES, baseMean=LOGS.gut, log2FoldChange=LOGS.skin), COUNTS),
    "a total": (TISSUES.assign(Total=TISSUES.sum(axis=1)), TISSUES),
}
IN_DOUBT = {f"{name}, as it is": (*case, False) for name, case in ALWAYS.items()}
IN_DOUBT |= {f"{name}, transposed": (*case, True) for name, case in (ALWAYS | AS_OBSERVATIONS).items()}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("table", "expected", "transpose"), IN_DOUBT.values(), ids=IN_DOUBT)
def test_a_column_in_doubt_stops_the_reader_which_offers_both_ways(read, form, table, expected, transpose):
    content = FORMS[form](table)
    with pytest.raises(DataFileError) as refusal:
        read(content, transpose=transpose)
    without, kept = (read(content, transpose=transpose, **fix.options) for fix in refusal.value.fixes)
    np.testing.assert_array_equal(without.values, expected.T if transpose else expected)
    assert kept.names == list(table.select_dtypes("number"))


def test_identifiers_without_a_header_stop_the_reader(read):
    with pytest.raises(DataFileError, match=r"column 1 may not be data.*--row-names"):
        read(after(COUNTS, k=IDS).to_csv(index=False, header=False))


TIMES = np.arange(1, 61) / 60
PLAIN = {
    "a name that ends in id": (after(TISSUES, Lipid=SMALL), False),
    "lengths and widths": (after(LOGS, Length=LOGS.gut, Width=LOGS.skin), False),
    "incomes": (after(TISSUES, income=IDS), False),
    "a covariance of Brownian motion": (pd.DataFrame(np.minimum.outer(TIMES, TIMES)).add_prefix("t"), False),
    "samples with names": (TISSUES, True),
    "samples named as R repeats a name": (
        COUNTS.set_axis(["a", "a.1", "a.2", "a.3", "a.4", "a.5"], axis=1),
        True,
    ),
    "an outlying sample": (after(LOGS, heart=1000.5 * LOGS.gut), True),
}


@pytest.mark.parametrize(("table", "transpose"), PLAIN.values(), ids=PLAIN)
def test_measurements_are_not_in_doubt(read, table, transpose):
    values = read(table.to_csv(index=False), transpose=transpose).values
    np.testing.assert_array_equal(values, table.T if transpose else table)


@pytest.mark.parametrize(
    ("label", "transpose"), [("batch", True), ("SampleID", True), ("__no_feature", False)]
)
def test_a_row_that_describes_the_columns_stops_the_reader(read, label, transpose):
    content = COUNTS.set_axis([*GENES[:29], label]).to_csv()
    with pytest.raises(DataFileError, match=f"row 31, labelled '{label}'") as refusal:
        read(content, transpose=transpose)
    without, kept = (read(content, transpose=transpose, **fix.options) for fix in refusal.value.fixes)
    np.testing.assert_array_equal(without.values, COUNTS[:29].T if transpose else COUNTS[:29])
    assert len(kept.rows) == 30
