"""Seeded calls of all that release 0.2.0 added. As a script, it prints what they give as JSON."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import re
import shutil
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pandas as pd
import rdata
import scipy.io
import scipy.sparse
from v0_1_0 import release_calls as earlier
from v0_1_0.release_calls import SEEDED, UNIT, WIDE, X, command, flags, signatures

import hdsim
from hdsim.cmb.application import run as run_cmb
from hdsim.cmb.settings import CmbSettings
from hdsim.datafile import DataFileError, read_matrix

PROJECT = Path(__file__).parent / "project"
CONFIG = PROJECT / "config"
CENTER = np.linspace(-0.2, 0.2, 10)
SCALE = 0.3 ** np.abs(np.subtract.outer(range(10), range(10)))
NAMES = list("abcdefghij")
SMALL = X[:5, :3]
FRAME = pd.DataFrame(SMALL, columns=["u", "v", "w"])
WORDS = ["ant", "bee", "cat", "dog", "eel"]
FRAMES = ["summary", "size_corrected", "differences", "critical_values", "estimates", "solutions"]
FRAMES += ["searches", "failures", "warnings", "replications"]


def fields(result):
    """The fields that a result had in this release. It may gain others."""
    found = earlier.fields(result)
    if isinstance(result, hdsim.NormalityResult):
        for part in ("tails", "skewness", "clusters"):
            found[part] = earlier.fields(getattr(result, part))
    return found


def weighted_sum(x):
    """One number that changes if any entry changes or moves."""
    return float(x.ravel() @ np.sin(np.arange(1, x.size + 1)))


def kernels():
    weights = {name: name for name in ("gine_f", "pycke", "pcvm", "pad")} | {
        "riesz": hdsim.Riesz(),
        "riesz s": hdsim.Riesz(s=0.5),
        "poisson": hdsim.Poisson(),
        "poisson rho": hdsim.Poisson(rho=0.2),
        "stereo": hdsim.Stereo(),
        "stereo a": hdsim.Stereo(a=0.5),
        "rothman": hdsim.Rothman(),
        "rothman t": hdsim.Rothman(t=0.25),
    }
    found = {}
    for name, kernel in weights.items():
        for method in ("asymptotic", "moments", "montecarlo"):
            found[f"{name}, {method}"] = hdsim.uniformity_test(UNIT, weights=kernel, method=method, **SEEDED)
    for name in ("gine_f", "pycke", "pcvm", "pad"):
        found[f"{name}, wide"] = hdsim.spherical_symmetry_test(WIDE, weights=name)
        found[f"{name}, circle"] = hdsim.spherical_symmetry_test(X[:, :2], weights=name, method="moments")
    return {name: fields(result) for name, result in found.items()}


def new_tests():
    found = {}
    for name, x in {"tall": X, "wide": WIDE}.items():
        simulated = SEEDED | {"method": "montecarlo"}
        found |= {
            f"normality, {name}": hdsim.normality_test(x + 3, **SEEDED),
            f"projections, {name}": hdsim.projections_test(x, **SEEDED),
            f"projections, {name}, few": hdsim.projections_test(x, n_directions=3, **SEEDED),
            f"packing, {name}": hdsim.packing_test(x, **simulated),
            f"ks, {name}": hdsim.inner_product_ks_test(x, **simulated),
            f"combined, {name}": hdsim.combined_test(x, **simulated),
            f"estimate, {name}": hdsim.spherical_symmetry_test(x + 3, center="estimate", **SEEDED),
            f"pairs, {name}": hdsim.spherical_symmetry_test(x + 3, center="pairs", rng=3),
        }
    found["normality, by default"] = hdsim.normality_test(X, rng=np.random.default_rng(4))
    found["estimate, gine"] = hdsim.spherical_symmetry_test(X, center="estimate", weights="gine", **SEEDED)
    return {name: fields(result) for name, result in found.items()}


def centres_and_scales():
    frame = pd.DataFrame(X, columns=NAMES)
    backwards = pd.Series(CENTER, NAMES)[::-1]
    found = {
        "spherical": hdsim.spherical_symmetry_test(X, center=CENTER),
        "center by name": hdsim.spherical_symmetry_test(frame, center=backwards),
        "theta by name": hdsim.rotational_symmetry_test(frame, backwards + 1),
    }
    for name, scale in {"number": 1.2, "variances": np.linspace(1, 2, 10), "matrix": SCALE}.items():
        found[f"gof, {name}"] = hdsim.gof_test(X, "student", df=12, center=CENTER, scale=scale)
        found[f"bhep, {name}"] = hdsim.bhep_test(X, center=CENTER, scale=scale, **SEEDED)
    found["gof, fitted"] = hdsim.gof_test(X, "student", center=CENTER, scale=SCALE, **SEEDED)
    return {name: fields(result) for name, result in found.items()}


def samples():
    scales = [
        2,
        {"kind": "diagonal", "values": [3, 1], "counts": [1]},
        {"kind": "equicorrelated", "rho": 0.3},
        {"kind": "ar1", "rho": -0.5},
        {"kind": "spiked", "spike": 3},
        {"kind": "file", "path": "covariance.csv", "skip": 1, "delimiter": ";", "decimal": ","},
    ]
    entries = [
        {"law": "chi", "df": 3},
        {"law": "chisq", "df": 3},
        {"law": "abs_t", "df": 5},
        {"law": "gamma", "shape": 2, "scale": 3},
        {"law": "t", "df": 5},
        {"law": "uniform", "loc": 1, "scale": 2},
        {"law": "bernoulli", "p": 0.3},
        {"law": "poisson", "mu": 2, "loc": -1},
        {"law": "randint", "low": -2, "high": 3},
        {"law": "nbinom", "n": 4, "p": 0.4},
    ]
    rows = {"path": "rows.csv", "columns": ["x", "y", "z"], "drop_missing": "rows"}
    models = [
        *(("iid", {"entries": {"law": "expon"}, "scale": scale}) for scale in scales),
        *(("iid", {"entries": law, "standardize": True}) for law in entries),
        ("normal", {"shift": 0.5, "mean": [1, -1]}),
        ("student", {"df": 4, "mean": 2}),
        ("acg", {"scale": scales[3], "radius": 2}),
        ("vmf_mixture", {"kappa": 4}),
        ("vmf_mixture", {"kappa": 4, "axial": False}),
        ("watson", {"kappa": -5}),
        ("watson", {"kappa": 1e6, "mean": [0, 1, 1]}),
        ("small_circle", {"kappa": 20, "nu": 0.5}),
        ("spherical_cauchy", {"rho": 0.6}),
        ("zonal", {"log_density": "log(max(t - 0.5, 0)) + n * t / p"}),
        ("mixture", {"of": ["uniform", {"model": "normal", "shift": 5}], "shares": [0.6, 0.4]}),
        ("groups", {"of": ["normal", {"model": "student", "df": 3}], "sizes": ["n", 1]}),
        ("data", rows),
        ("data", rows | {"replace": False}),
    ]
    with contextlib.chdir(CONFIG):
        found = {f"{name} {given}": hdsim.sample(name, 3, 3, rng=5, **given) for name, given in models}
    return {name: [part.tolist() for part in sample] for name, sample in found.items()}


def text_of(rows, delimiter):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def write_text_files():
    labelled = [[word, *row] for word, row in zip(WORDS, SMALL.tolist(), strict=True)]
    table = text_of([["id", "u", "v", "w"], *labelled], ",")
    tabbed = text_of([["ID_REF", "GSM1", "GSM2", "GSM3"], *labelled], "\t")
    texts = {
        "table.csv": table,
        "comments.csv": "% made by hand\n" + table,
        "missing.csv": table + "fox,0.5,NA,1.5\n",
        "total.csv": table + text_of([["Total", *SMALL.sum(axis=0).tolist()]], ","),
        "quoted.csv": table.replace("ant", '"ant, red"'),
        "glove.txt": text_of(labelled, " "),
        "words.vec": "5 3\n" + text_of(labelled, " "),
        "series_matrix.txt": f"!series_matrix_table_begin\n{tabbed}!series_matrix_table_end\n",
        "dataset.soft": f"^DATASET = GDS1\n!dataset_table_begin\n{tabbed}!dataset_table_end\n",
    }
    for name, text in texts.items():
        Path(name).write_text(text, encoding="utf-8")
    for suffix, module in {"gz": gzip, "bz2": bz2, "xz": lzma}.items():
        Path(f"table.csv.{suffix}").write_bytes(module.compress(table.encode()))
    with zipfile.ZipFile("table.zip", "w") as archive:
        archive.write("table.csv")
    vectors = (
        f"{word} ".encode() + row.astype("<f4").tobytes() for word, row in zip(WORDS, SMALL, strict=True)
    )
    Path("words.bin").write_bytes(b"5 3\n" + b"\n".join(vectors) + b"\n")


def write_binary_files():
    sparse = scipy.sparse.csr_matrix(np.maximum(SMALL, 0))
    np.save("records.npy", FRAME.to_records(index=False))
    scipy.sparse.save_npz("sparse.npz", sparse)
    scipy.io.mmwrite("dense.mtx", SMALL)
    scipy.io.mmwrite("sparse.mtx", sparse)
    scipy.io.savemat("arrays.mat", {"study": {"x": SMALL}, "sparse": sparse})
    rdata.write_rds("matrix.rds", SMALL)
    rdata.write_rda("objects.rda", {"study": {"x": SMALL}, "frame": FRAME})
    FRAME.to_stata("table.dta", write_index=False)
    FRAME.to_feather("table.feather")
    FRAME.to_parquet("table.parquet")
    pd.DataFrame({"vector": SMALL.tolist()}).to_parquet("lists.parquet")
    with h5py.File("datasets.h5", "w") as file:
        file["study/x"] = SMALL
        file["packed"] = (1000 * SMALL).astype("int16")
        file["packed"].attrs.update({"scale_factor": 0.001, "add_offset": 2.0})
    with h5py.File("cells.h5ad", "w") as file:
        group = file.create_group("X")
        group.attrs.update({"encoding-type": "csr_matrix", "shape": sparse.shape})
        group.update({"data": sparse.data, "indices": sparse.indices, "indptr": sparse.indptr})


READINGS = [
    ("table.csv", {}),
    ("table.csv", {"skip_rows": "2,5-"}),
    ("comments.csv", {"comment": "%"}),
    ("missing.csv", {"drop_missing": "rows"}),
    ("missing.csv", {"drop_missing": "columns"}),
    ("total.csv", {"keep_rows": "7"}),
    ("quoted.csv", {"quotes": True}),
    ("glove.txt", {}),
    ("words.vec", {}),
    ("words.bin", {}),
    ("series_matrix.txt", {"transpose": True}),
    ("dataset.soft", {}),
    ("table.csv.gz", {}),
    ("table.csv.bz2", {}),
    ("table.csv.xz", {}),
    ("table.zip", {}),
    ("records.npy", {}),
    ("sparse.npz", {}),
    ("dense.mtx", {}),
    ("sparse.mtx", {}),
    ("arrays.mat", {"name": "study/x"}),
    ("arrays.mat", {"name": "sparse"}),
    ("matrix.rds", {}),
    ("objects.rda", {"name": "study/x"}),
    ("objects.rda", {"name": "frame", "columns": "v:w"}),
    ("table.dta", {}),
    ("table.feather", {}),
    ("table.parquet", {}),
    ("lists.parquet", {}),
    ("datasets.h5", {"name": "study/x"}),
    ("datasets.h5", {"name": "packed"}),
    ("cells.h5ad", {}),
]


def files():
    write_text_files()
    write_binary_files()
    found = {}
    for path, options in READINGS:
        data = read_matrix(path, **options)
        found[f"{path} {options}"] = {
            "shape": list(data.values.shape),
            "weighted sum": weighted_sum(data.values),
            "names": [name for name in data.names if name],
            "labels": list(map(str, data.labels)),
        }
    for path in ("missing.csv", "total.csv"):
        try:
            read_matrix(path)
        except DataFileError as error:
            found[f"{path} is refused"] = isinstance(error, ValueError)
    return found


COMMANDS = """
normality x.csv --n-resamples 99
normality x.csv --n-resamples 99 --seed 2 --plot why.svg
projections x.csv --n-directions 5 --n-resamples 99
packing x.csv --method montecarlo --n-resamples 99
ks x.csv --method montecarlo --n-resamples 99
combined x.csv --method montecarlo --n-resamples 99
spherical x.csv --center estimate --n-resamples 99
spherical x.csv --center pairs --seed 3
spherical x.csv --center center.txt --weights pad
spherical x.csv --columns 1-3 --center 0.1,0,-0.1 --weights riesz --weight-param s=0.5
spherical x.csv --weights prt --weight-param t=0.25 --skip-rows 2,5-8
spherical missing.csv --drop-missing rows --no-quotes
spherical total.csv --keep-rows 7
spherical comments.csv --comment %
spherical objects.rda --name study/x
spherical -
gof x.csv --family normal --center center.txt --scale 1.2
gof x.csv --family student --df 12 --scale scale.txt
bhep x.csv --center center.txt --scale scale.txt --n-resamples 99
uniformity wind.csv --angles radians
uniformity places.csv --angles degrees --weights bingham
rotational places.csv --angles degrees --theta 20,40
"""


def commands():
    write_text_files()
    write_binary_files()
    np.savetxt("x.csv", X, delimiter=",")
    np.savetxt("center.txt", CENTER)
    np.savetxt("scale.txt", SCALE)
    rng = np.random.default_rng(7)
    pd.DataFrame({"wind": rng.uniform(0, 6, 20)}).to_csv("wind.csv", index=False)
    places = {"latitude": rng.uniform(-80, 80, 20), "longitude": rng.uniform(-170, 170, 20)}
    pd.DataFrame(places).to_csv("places.csv", index=False)
    found = {}
    for line in COMMANDS.strip().splitlines():
        with mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("x.csv").read_bytes()))):
            status, output = command("test", *line.split(), "--json")
        assert status == 0, line
        report = json.loads(output)
        # Their wording is free.
        found[line] = report | {key: isinstance(report[key], list) for key in ("notes", "warnings")}
    readable = command("test", "normality", "x.csv", "--n-resamples", "99")[1]
    return found | {
        "readable": re.findall(r"[zT] = \S+, p-value = \S+", readable),
        "plot": "<svg" in Path("why.svg").read_text(encoding="utf-8"),
        "status of a refused file": command("test", "spherical", "total.csv")[0],
        "status of check": command("check", str(CONFIG / "solved.yaml"))[0],
        "status of init": command("init", "new")[0],
        "made by init": {path.as_posix(): True for path in sorted(Path("new").rglob("*.yaml"))},
    }


def sky():
    settings = CmbSettings(lmax=12, rows=12, columns=13, degrees=[1, 2])
    np.savetxt("sky.csv", np.random.default_rng(1).normal(size=settings.count))
    run_cmb(Path("sky.csv"), settings, Path("results"), Path("figures"))
    return pd.read_csv("results/cmb/pvalues.csv").fillna("").to_dict("list")


def stored_run():
    """What `hdsim.Run` shows of the release's own results, in another folder."""
    run = hdsim.Run(shutil.copytree(PROJECT, "moved"))
    found = {}
    for name in FRAMES:
        frame = getattr(run, name)
        found[name] = {"rows": len(frame)}
        for column in frame:
            values = frame[column].dropna()
            if pd.api.types.is_numeric_dtype(values):
                found[name][column] = float(np.arctan(values.astype(float)).abs().sum())
            else:
                found[name][column] = values.astype(str).nunique()
    return found


REPLAYS = """
models nested 2 --n 6 --d 24
files mixed 1
reduced skew_t 1
plugins normal 4 --d 14
fits student 0
calibrated H1[df=9] 24 --n 12
two_samples unequal[shift=1] 3
solved vmf 5 --look 2
solved_for_n H1 2 --look 3
"""


def replays():
    """The release's own results, in a folder that has nothing but them and the config."""
    shutil.copytree(PROJECT, "moved")
    found = {}
    for line in REPLAYS.strip().splitlines():
        status, output = command("replay", *line.split(), "--results", "moved/results", "--save", "x.npy")
        assert status == 0, line
        found[line] = {"sample": weighted_sum(np.load("x.npy"))}
        for row in output.splitlines():
            if match := re.fullmatch(r"(\S+) +(.*\d) +(yes|NO|not kept)", row):
                name, numbers, as_stored = match.groups()
                found[line][name] = [*map(float, numbers.split()), as_stored]
    return found


GROUPS = {
    group.__name__: group
    for group in (
        kernels,
        new_tests,
        centres_and_scales,
        samples,
        files,
        commands,
        sky,
        flags,
        stored_run,
        replays,
    )
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    groups = []
    for name, group in (GROUPS | {"signatures": signatures}).items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            lines = [f" {json.dumps(call)}: {json.dumps(value)}" for call, value in group().items()]
        groups.append(f'"{name}": {{\n' + ",\n".join(lines) + "\n}")
    print("{\n" + ",\n".join(groups) + "\n}")
