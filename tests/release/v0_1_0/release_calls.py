"""Seeded calls of the public functions and commands. As a script, it prints what they give as JSON."""

import contextlib
import dataclasses
import inspect
import io
import json
import os
import re
import sys
import tempfile
import warnings
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl
from scipy import stats

import hdsim
from hdsim.datafile import read_matrix

CONFIG = Path(__file__).parent / "project" / "config"
X = np.random.default_rng(1).standard_t(12, (25, 10))
WIDE = np.random.default_rng(2).standard_normal((12, 300))
UNIT = X / np.linalg.norm(X, axis=1, keepdims=True)
SEEDED = {"n_resamples": 99, "rng": 3}


def fields(result):
    """Only those of the release: a result may gain others."""
    found = {name: float(getattr(result, name)) for name in ("statistic", "pvalue", "log_pvalue")}
    if isinstance(result, hdsim.GofResult):
        found |= {"radial": fields(result.radial), "directional": fields(result.directional)}
        found["params"] = dict(result.params)
    assert isinstance(result, hdsim.Result) and dataclasses.is_dataclass(result)
    return found


def directions():
    weights = {name: name for name in ("rayleigh", "bingham", "ajne", "gine", "bakshaev")} | {
        "single": hdsim.SingleDegree(3),
        "finite": hdsim.Finite(3),
        "decaying": hdsim.Decaying(3),
        "decaying a": hdsim.Decaying(4, a=0.5),
        "softmax": hdsim.Softmax(),
        "softmax kappa": hdsim.Softmax(2),
        "list": [1, 0.5, 0.25],
        "function": lambda t: np.abs(t),
        "plugin": hdsim.extend.kernel(lambda t, power=3: t**power),
    }
    found = {
        f"{name}, {method}": hdsim.uniformity_test(UNIT, weights=one, method=method, **SEEDED)
        for name, one in weights.items()
        for method in ("asymptotic", "moments", "montecarlo")
    }
    options = {"weights": "bingham", "alternative": "two-sided"}
    for name, x in {"tall": X, "wide": WIDE}.items():
        theta = np.arange(x.shape[1])
        for method in ("asymptotic", "moments", "montecarlo"):
            given = options | SEEDED | {"method": method}
            found[f"spherical, {name}, {method}"] = hdsim.spherical_symmetry_test(x, **given)
            found[f"rotational, {name}, {method}"] = hdsim.rotational_symmetry_test(x, theta, **given)
        found |= {
            f"spherical, {name}": hdsim.spherical_symmetry_test(x),
            f"simple, {name}": hdsim.spherical_symmetry_test(x, weights="bingham", scaling="simple"),
            f"rotational, {name}": hdsim.rotational_symmetry_test(x, theta),
            f"packing, {name}": hdsim.packing_test(x),
            f"ks, {name}": hdsim.inner_product_ks_test(x),
            f"combined, {name}": hdsim.combined_test(x),
            f"combined, {name}, moments": hdsim.combined_test(x, method="moments"),
        }
    found["far tail"] = hdsim.spherical_symmetry_test(X + 3)
    return {name: fields(result) for name, result in found.items()}


def goodness_of_fit():
    def chi(p, scale=1.0):
        return stats.chi(p, scale=scale)

    fitted = hdsim.extend.family(fit=lambda radii, p: {"scale": np.sqrt(np.mean(radii**2) / p)})(chi)
    found = {
        "normal": hdsim.gof_test(X, "normal"),
        "normal, wide": hdsim.gof_test(WIDE, "normal"),
        "moments": hdsim.gof_test(X, "normal", weights="bingham", alternative="greater", method="moments"),
        "montecarlo": hdsim.gof_test(X, "normal", method="montecarlo", **SEEDED),
        "student": hdsim.gof_test(X, "student", df=12),
        "student, fitted": hdsim.gof_test(X, "student", **SEEDED),
        "student, paper": hdsim.gof_test(X, "student", pvalue_rule="paper", **SEEDED),
        "stable": hdsim.gof_test(X, "stable", beta=1.8),
        "stable, gamma0": hdsim.gof_test(X, "stable", beta=1.8, gamma0=0.75),
        "gamma": hdsim.gof_test(X, "gamma", **SEEDED),
        "gamma, squared": hdsim.gof_test(X, "gamma", squared=True, **SEEDED),
        "own": hdsim.gof_test(X, hdsim.extend.family(chi), scale=1.1),
        "own, fitted": hdsim.gof_test(X, fitted, **SEEDED),
        "bhep": hdsim.bhep_test(X, **SEEDED),
        "bhep, wide": hdsim.bhep_test(WIDE, n_resamples=99, rng=np.random.default_rng(4)),
    }
    return {name: fields(result) for name, result in found.items()}


def samples():
    scales = [
        2,
        {"kind": "diagonal", "values": [3, 1], "counts": [1], "rescale": True},
        {"kind": "equicorrelated", "rho": 0.3},
        {"kind": "ar1", "rho": -0.5},
        {"kind": "spiked", "spike": 3, "rank": 2},
    ]
    radii = [
        {"law": "chi", "df": "p"},
        {"law": "chisq", "df": 3},
        {"law": "abs_t", "df": 3},
        {"law": "student", "df": 5},
        {"law": "gamma", "shape": 0.5, "scale": 2},
        {"law": "abs_cauchy", "loc": 1, "scale": 2},
        {"law": "sqrt_stable", "beta": 1.2, "gamma0": 2},
        {"law": "lognorm", "s": 0.5},
    ]
    models = [
        *(("normal", {"scale": scale}) for scale in scales),
        *(("uniform", {"radius": radius}) for radius in radii),
        ("normal", {}),
        ("normal", {"times": radii[1]}),
        ("student", {"df": 4, "scale": 2}),
        ("skew_t", {"df": 4, "slant": [2, -1]}),
        ("stable", {"beta": 1.5, "gamma0": 2}),
        ("dmn", {"rho": 0.4, "times": 2}),
        ("iid", {"entries": {"law": "t", "df": 5}}),
        ("uniform", {}),
        ("vmf", {"kappa": "n + p"}),
        ("vmf", {"kappa": 3, "mean": [0, 1, 1], "radius": 2}),
        ("integrated_vmf", {"kappa": 3}),
        ("tangent_vmf", {"kappa": 3}),
        ("integrated_tangent_vmf", {"kappa": 3, "cosine": {"law": "beta", "a": 2, "b": 3}}),
    ]
    found = {f"{name} {given}": hdsim.sample(name, 2, 4, rng=5, **given) for name, given in models}
    from_file = {"kind": "file", "path": str(CONFIG / "covariance.csv")}
    found["from a file"] = hdsim.sample("normal", 2, 4, scale=from_file, rng=np.random.default_rng(6))
    return {name: x.tolist() for name, x in found.items()}


def write_files():
    """Into the working directory."""
    np.savetxt("x.csv", X, delimiter=",")
    np.savetxt("unit.txt", UNIT)
    np.savetxt("theta.txt", np.arange(10))
    np.save("columns.npy", X.T)
    np.savez("two.npz", tall=X, wide=WIDE)
    table = [["id", *"abcdefghij"], *([f"é{i}", *row] for i, row in enumerate(X.round(3).tolist()))]
    lines = ["A title", *(";".join(map(str, row)).replace(".", ",") for row in table), "The end"]
    Path("european.csv").write_text("\n".join(lines), encoding="cp1252")
    book = openpyxl.Workbook()
    sheet = book.create_sheet("data")
    for row in table:
        sheet.append(row)
    book.save("book.xlsx")
    for name in ("release_plugin.py", "release_neighbour.py"):
        Path(name).write_bytes((CONFIG / name).read_bytes())


def files():
    write_files()
    european = {"delimiter": ";", "decimal": ",", "encoding": "cp1252", "header": True, "row_names": True}
    found = {
        "csv": read_matrix("x.csv"),
        "columns": read_matrix(Path("unit.txt"), columns="2-5,8-"),
        "npy": read_matrix("columns.npy", transpose=True),
        "npz": read_matrix("two.npz", name="wide"),
        "european": read_matrix("european.csv", skip=1, skip_footer=1, **european),
        "xlsx": read_matrix("book.xlsx", name="data", columns="b:e"),
    }
    return {
        name: {"shape": list(data.values.shape), "diagonal": data.values.diagonal()[:4].tolist()}
        | {"notes": isinstance(data.notes, list)}
        for name, data in found.items()
    }


def command(*arguments):
    """The exit status and output of the hdsim command, run in this process."""
    (script,) = entry_points(group="console_scripts", name="hdsim")
    output, status = io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["hdsim", *arguments]),
        mock.patch.dict(os.environ, COLUMNS="250"),
        contextlib.redirect_stdout(output),
    ):
        try:
            script.load()()
        except SystemExit as stop:
            status = stop.code or 0
    return status, re.sub(r"\x1b\[[\d;]*m", "", output.getvalue())


COMMANDS = """
uniformity unit.txt
uniformity unit.txt --weights bingham --scaling simple --alternative two-sided
spherical x.csv --k0 3 --no-header --no-row-names
spherical x.csv --weights finite --k0 2 --method moments
spherical x.csv --weights decaying --k0 3 --weight-param a=0.5
spherical x.csv --kappa 2 --method montecarlo --n-resamples 99 --seed 4
spherical x.csv --weights 1,0.5 --columns 2-5,8-
spherical x.csv --weights gine --method montecarlo --n-resamples 99
spherical x.csv --plugin release_plugin.py --weights absolute --weight-param power=1.5
spherical columns.npy --transpose --plot plot.png
spherical two.npz --name wide
spherical book.xlsx --sheet data --header --row-names
spherical european.csv --skip 1 --skip-footer 1 --delimiter ; --decimal , --encoding cp1252
rotational x.csv --theta theta.txt
rotational x.csv --theta 1,0,0,0,0,0,0,0,0,2
gof x.csv --family normal
gof x.csv --family student --df 12
gof x.csv --family student --n-resamples 99 --pvalue-rule paper
gof x.csv --family stable --beta 1.8 --gamma0 0.75
gof x.csv --family gamma --squared --n-resamples 99
gof x.csv --plugin release_plugin.py --family scaled_chi --param scale=1.1
gof x.csv --plugin release_plugin.py --family weibull --n-resamples 99
bhep x.csv --n-resamples 99
packing x.csv
ks x.csv
combined x.csv
combined x.csv --method moments
"""


def commands():
    write_files()
    found = {}
    for line in COMMANDS.strip().splitlines():
        status, output = command("test", *line.split(), "--json")
        assert status == 0, line
        report = json.loads(output)
        # Their wording is free.
        found[line] = report | {key: isinstance(report[key], list) for key in ("notes", "warnings")}
    readable = command("test", "spherical", "x.csv")[1]
    return found | {
        "readable": re.search(r"z = \S+, p-value = \S+", readable)[0],
        "plot": Path("plot.png").read_bytes()[1:4].decode(),
        "status of a missing file": command("test", "spherical", "missing.csv")[0],
        "status of init": command("init", "new")[0],
        "made by init": {path.as_posix(): True for path in sorted(Path("new").rglob("*.yaml"))},
        "status of check": command("check", str(CONFIG / "power.yaml"), "--cores", "2")[0],
        "schema": "$schema" in json.loads(command("schema")[1]),
    }


def flags():
    return {
        name: dict.fromkeys(re.findall(r"--[a-z][a-z0-9-]*", command(name, "--help")[1]), True)
        for name in ("test", "init", "check", "replay", "schema")
    }


def signatures():
    public = {name: getattr(hdsim, name) for name in hdsim.__all__} | {"read_matrix": read_matrix}
    public |= {f"extend.{name}": getattr(hdsim.extend, name) for name in hdsim.extend.__all__}
    return {
        name: [
            [one.name, one.kind.name, "required" if one.default is one.empty else repr(one.default)]
            for one in inspect.signature(function).parameters.values()
        ]
        for name, function in public.items()
        if callable(function)
    }


GROUPS = {group.__name__: group for group in (directions, goodness_of_fit, samples, files, commands, flags)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        recorded = {name: group() for name, group in (GROUPS | {"signatures": signatures}).items()}
    groups = (
        f'"{group}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in calls.items())
        + "\n}"
        for group, calls in recorded.items()
    )
    print("{\n" + ",\n".join(groups) + "\n}")
