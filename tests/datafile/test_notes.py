"""The reader says what a file hides, which way round it is, what its comments are, and its format."""

import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import pytest
from saving import CASES, hdf5, r, rds, saved, vectors
from scipy import io, sparse

from hdsim.datafile import DataFileError, read_matrix

X = np.random.default_rng(1).normal(size=(12, 5)).round(3)
WORDS = [f"w{i}" for i in range(12)]
NAMED = pd.DataFrame(X, columns=list("abcde"))


def ten_x(root):
    matrix, group = sparse.csc_array(X), root.create_group("matrix")
    group.update(data=matrix.data, indices=matrix.indices, indptr=matrix.indptr, shape=X.shape)
    group["barcodes"] = list("abcde")


def julia():
    return (
        b"HDF5-based Julia Data Format".ljust(512)
        + hdf5(lambda root: root.update(x=X), userblock_size=512)[512:]
    )


IN_COLUMNS = {
    "10x in HDF5": hdf5(ten_x),
    "10x in Matrix Market": saved(
        lambda f: io.mmwrite(f, sparse.coo_array(X), comment='metadata_json: {"format_version": 2}')
    ),
    "rhdf5": hdf5(lambda root: root.create_dataset("x", data=X).attrs.create("rhdf5-NA.OK", 1)),
    "Julia": julia(),
    "Bioconductor": rds(r(None, assays={"counts": X}, cls="SummarizedExperiment")),
    "edgeR": rds(r({"counts": X, "about": "text"}, cls="DGEList")),
    "GCT": "#1.2\n12\t5\n" + NAMED.set_axis(WORDS).rename_axis("Name").to_csv(sep="\t"),
    "a table of genes": NAMED.set_axis(WORDS).rename_axis("gene_id").to_csv(),
    "a frame of probes": NAMED.set_axis(WORDS).reset_index(names="probe").to_parquet(),
}


@pytest.mark.parametrize("content", IN_COLUMNS.values(), ids=IN_COLUMNS)
def test_observations_in_columns_get_a_note_and_are_not_turned(read, content):
    data = read(content)
    np.testing.assert_array_equal(data.values, X)
    assert " ".join(data.notes).count("--transpose") == 1


def test_loom_gets_the_note_on_transposing():
    data = read_matrix(CASES / "cells.loom")
    assert data.values.shape == (6, 40)
    assert "Its samples are columns, which --transpose takes as the observations." in data.notes[-1]


def test_a_matrix_of_cells_beside_an_assay_gets_no_such_note(read):
    content = rds(r(None, assays={"counts": X.T}, reductions={"pca": X}, cls="Seurat"))
    assert "--transpose" not in " ".join(read(content, name="pca").notes)


def workbook(change):
    book = openpyxl.Workbook()
    for row in [list("abcde"), *X.tolist()]:
        book.active.append(row)
    change(book.active)
    return saved(book.save)


def filtered(sheet):
    sheet.auto_filter.ref = "A1:E13"
    for number in (3, 4, 9):
        sheet.row_dimensions[number].hidden = True


HIDDEN = {
    "a filter": (filtered, {"skip_rows": "3-4,9"}, np.delete(X, [1, 2, 7], axis=0)),
    "a closed group": (
        lambda sheet: sheet.row_dimensions.group(2, 3, hidden=True),
        {"skip_rows": "2-3"},
        X[2:],
    ),
    "columns": (
        lambda sheet: sheet.column_dimensions.group("B", "C", hidden=True),
        {"columns": "1,4-5"},
        X[:, [0, 3, 4]],
    ),
}


@pytest.mark.parametrize(("hide", "options", "visible"), HIDDEN.values(), ids=HIDDEN)
def test_hidden_cells_are_read_with_a_note_that_says_how_to_leave_them_out(read, hide, options, visible):
    data = read(workbook(hide))
    np.testing.assert_array_equal(data.values, X)
    ((key, value),) = options.items()
    assert f"--{key.replace('_', '-')} {value} leaves them out" in data.notes[-1]

    data = read(workbook(hide), **options)
    np.testing.assert_array_equal(data.values, visible)
    assert "hidden" not in " ".join(data.notes)


def test_a_workbook_that_loads_only_in_part_is_read_with_a_note(read, monkeypatch):
    def fail(*arguments):
        raise ValueError("a faulty drawing")

    monkeypatch.setattr("openpyxl.reader.excel.WorksheetReader.bind_all", fail)
    data = read(workbook(filtered))
    np.testing.assert_array_equal(data.values, X)
    assert "hides some rows or columns" in data.notes[-1]


def test_hidden_rows_are_counted():
    assert "hidden or filtered out, 2 of 40: 5, 9" in read_matrix(CASES / "hidden_rows.xlsx").notes[-1]


def test_a_hidden_sheet_gets_a_note(read):
    def hide(sheet):
        sheet.parent.active = sheet.parent.create_sheet("about")
        sheet.sheet_state = "hidden"

    assert "The sheet 'Sheet' is hidden in the workbook." in read(workbook(hide)).notes


def test_percent_signs_start_comments():
    path = CASES / "percent_comments.txt"
    values = read_matrix(path).values
    assert values.shape == (12, 5)
    np.testing.assert_array_equal(values, np.loadtxt(path, comments="%"))


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("mark", ["%", "%%", "//", "!", ";", "*", "  #"])
def test_other_marks_start_comments(read, mark, delimiter, header):
    lines = NAMED.to_csv(sep=delimiter, index=False, header=header).splitlines()
    above = [f"{mark} made by a script", mark, f"{mark} n = 12", *[f"{mark} one row for each trial"] * 70]
    data = read("\n".join([*above, *lines[:6], f"{mark} after lunch", *lines[6:]]))
    np.testing.assert_array_equal(data.values, X)
    assert "Skipped the comments" in " ".join(data.notes)


NO_COMMENTS = {
    "a header": (NAMED.add_prefix("% ").to_csv(index=False), {"header": True}),
    "a header between spaces": (NAMED.add_prefix("%").to_csv(index=False, sep=" "), {"header": True}),
    "labels": ("% about\n" + vectors(["%", "*", "% of all", *WORDS[3:]], X), {}),
    "labels before commas": ("% about\n" + vectors(["% fat", "*", "#1", *WORDS[3:]], X, ","), {}),
    "a footer that the user has counted": ("% about\n" + vectors(WORDS, X) + "% end\n", {"skip_footer": 1}),
}


@pytest.mark.parametrize(("content", "options"), NO_COMMENTS.values(), ids=NO_COMMENTS)
def test_a_mark_takes_no_row_away(read, content, options):
    np.testing.assert_array_equal(read(content, **options).values, X)


@pytest.mark.parametrize("row", ["* * * * *", "* 1.5 2.5 3.5 4.5", "% 1.5 2.5 3.5 4.5 5.5", "#N/A"])
def test_a_marked_line_that_may_be_data_stops_the_reader(read, row):
    lines = NAMED.to_csv(sep=" ", index=False, header=False).splitlines()
    with pytest.raises(DataFileError, match="row 8"):
        read("\n".join([f"{row[0]} about", *lines[:6], row, *lines[6:]]))


def archive(*names):
    def write(file):
        with zipfile.ZipFile(file, "w") as opened:
            for name in names:
                opened.writestr(name, "")

    return saved(write)


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        NAMED.to_sql("x", connection)
        return connection.serialize()


FOREIGN = [
    ("JSON", json.dumps(X.tolist())),
    ("JSON", json.dumps(X.tolist(), indent=1)),
    ("JSON", NAMED.to_json(orient="records", lines=True)),
    ("a web page", NAMED.to_html()),
    ("an SQLite database", database()),
    ("a FITS file", "SIMPLE  =                    T".ljust(2880)),
    ("a Git LFS pointer", "version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n"),
    ("LIBSVM", "1 1:0.5 3:1.5\n0 2:0.25 3:2.5\n1 1:0.75 2:1.5\n"),
    ("an OpenDocument file", archive("mimetype", "content.xml")),
    ("a PyTorch file", archive("x/data.pkl", "x/data/0")),
]


@pytest.mark.parametrize(("name", "content"), FOREIGN, ids=[name for name, _ in FOREIGN])
def test_a_format_that_is_not_read_is_named(read, name, content):
    with pytest.raises(DataFileError, match=f"this is {name}"):
        read(content)


def test_a_table_under_a_line_of_json_is_read(read):
    np.testing.assert_array_equal(read('{"seed": "none"}\n' + NAMED.to_csv(index=False)).values, X)


def test_a_few_wavelengths_above_the_data_stop_the_reader(read):
    values = np.random.default_rng(0).standard_normal((20, 6)).round(4)
    content = pd.DataFrame(values, columns=400.5 + 2 * np.arange(6)).to_csv(index=False)
    with pytest.raises(DataFileError, match="row 1 may be a header or data"):
        read(content)
    np.testing.assert_array_equal(read(content, header=True).values, values)
