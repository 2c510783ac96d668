"""Open HDF5 files: plain ones, and those of MATLAB 7.3, pandas, AnnData and netCDF."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from hdsim.datafile.arrays import checked
from hdsim.datafile.data import listed
from hdsim.datafile.errors import DataFileError
from hdsim.datafile.frames import declare_missing, frame, texts
from hdsim.datafile.matlab import OPAQUE
from hdsim.datafile.objects import Item, Table, array_item, inside, optional, parsing, unreadable

MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")


def open_hdf5(file: IO[bytes]) -> dict[str, Item]:
    h5py = optional("h5py", "HDF5 and MAT 7.3", "hdf5")
    with parsing("HDF5"):
        return dict(_walk("", h5py.File(file, "r"), ()))


def _attribute(node: Any, name: str) -> str:
    return texts([node.attrs.get(name)])[0]


def _walk(path: str, node: Any, above: tuple[Any, ...]) -> Iterator[tuple[str, Item]]:
    matlab, is_group = _attribute(node, "MATLAB_class"), hasattr(node, "keys")
    if node in above:
        return
    above = (*above, node)
    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        yield path, Item(shape, partial(_sparse, node, ("data", "ir", "jc"), shape, by_rows=False))
    elif is_group and {"data", "indices", "indptr"} <= set(node):
        yield path, _compressed(node)
    elif _attribute(node, "pandas_type") == "frame":
        yield path, Item((2, 2), partial(_pandas, node))
    elif _attribute(node, "pandas_type") == "frame_table":
        # Which columns are dates or categories is known only from pickles.
        yield path, unreadable("a pandas table, which needs pickles. Save it with format='fixed'", (2, 2))
    elif is_group:
        for name in node:
            # Links to other files and places are not followed. MATLAB keeps the parts of cells under #refs#.
            if type(node.get(name, getlink=True)).__name__ == "HardLink" and not name.startswith("#"):
                yield from _walk(inside(path, name), node[name], above)
    elif getattr(node, "shape", None) is None or "MATLAB_empty" in node.attrs:
        yield path, unreadable("an empty array")
    elif node.dtype.kind == "O" and (node.dtype.metadata or {}).get("ref"):
        for i, reference in enumerate(np.ravel(node[()]), 1):
            if reference:
                yield from _walk(inside(path, str(i)), node.file[reference], above)
    elif matlab and not matlab.startswith(MATLAB_NUMBERS):
        yield path, unreadable("text, not numbers") if matlab == "char" else unreadable(OPAQUE, (2, 2))
    elif node.dtype.names in (("real", "imag"), ("r", "i")):
        yield path, unreadable("complex values, not real numbers")
    else:
        yield path, array_item(node, partial(_dataset, node, transposed=bool(matlab)))


def _dataset(node: Any, *, transposed: bool) -> Table:
    values, attributes = np.asarray(node[()]), node.attrs
    notes: list[str] = []
    if values.dtype.kind in "iuf":
        for key in {"_FillValue", "missing_value"} & set(attributes):
            values = declare_missing(values, np.isin(values, attributes[key]), notes)
        if {"scale_factor", "add_offset"} & set(attributes):
            values = values.astype(float) * attributes.get("scale_factor", 1) + attributes.get(
                "add_offset", 0
            )
            notes.append("Applied the dataset's scale_factor and add_offset.")
    return _annotated(Table(values.T if transposed else values, notes=notes), node)


def _annotated(table: Table, node: Any) -> Table:
    """With the names of rows and columns, if this is the main matrix of an AnnData file."""
    if node.name != "/X" or _attribute(node.file, "encoding-type") != "anndata":
        return table
    indexes = (node.file[axis][_attribute(node.file[axis], "_index")] for axis in ("obs", "var"))
    labels, names = (texts((index["values"] if hasattr(index, "keys") else index)[()]) for index in indexes)
    return replace(table, labels=labels, names=names)


def _compressed(group: Any) -> Item:
    """A sparse matrix as AnnData and 10x Genomics store it."""
    stored = group.attrs.get("shape", group.attrs.get("h5sparse_shape", group.get("shape")))
    form = _attribute(group, "encoding-type") or _attribute(group, "h5sparse_format")
    if stored is not None:
        n, p = map(int, stored[:])
        pointers = len(group["indptr"]) - 1
        if form or n != p or "barcodes" in group:
            by_rows = form.startswith("csr") if form else pointers != p
            return Item(
                (n, p), partial(_sparse, group, ("data", "indices", "indptr"), (n, p), by_rows=by_rows)
            )
    return unreadable("a sparse matrix that does not give its shape, or whether it is CSR or CSC", (2, 2))


def _sparse(group: Any, keys: tuple[str, ...], shape: tuple[int, int], *, by_rows: bool) -> Table:
    from scipy.sparse import csc_array, csr_array

    data, indices, pointers = (group[key][()] if key in group else np.zeros(0) for key in keys)
    parts = data, indices.astype(np.int64), pointers.astype(np.int64)
    return _annotated(Table(checked((csr_array if by_rows else csc_array)(parts, shape=shape))), group)


def _pandas(group: Any) -> Table:
    """A frame in pandas' fixed format, which keeps the columns of each type in a block."""
    if "axis0" not in group:
        raise DataFileError("it holds a pandas frame with several levels of columns. Save it with one")
    names = texts(group["axis0"][()])
    labels = texts(group["axis1"][()]) if "axis1" in group and group["axis1"].dtype.kind != "O" else []
    blocks = [(group[f"block{k}_items"], group[f"block{k}_values"]) for k in range(group.attrs["nblocks"])]
    n = len(group["axis1" if "axis1" in group else "axis1_label0"])
    columns: dict[str, np.ndarray] = {}
    for items, block in blocks:
        # Text is pickled, and dates are stored as integers.
        numeric = block.dtype.kind in "iuf" and "value_type" not in block.attrs
        values = block[()].T if numeric else np.full((len(items), n), "(not loaded)")
        columns.update(zip(texts(items[()]), values, strict=True))
    table = frame([(name, columns[name]) for name in names], labels if len(labels) == n else [])
    return replace(table, notes=[f"Took the index as row labels: {listed(labels[:3])}, etc."] * bool(labels))
