"""Rough time and memory of one replication on one recent x86 core. They size jobs, and change no result."""

from hdsim.core.sample import BLOCK
from hdsim.study import specs
from hdsim.study.measures import POOL_WIDTH
from hdsim.study.replication import Cell
from hdsim.study.specs import Spec

_NS = 1e-9
_WORKER_BYTES = 400e6


def _columns(cell: Cell) -> int:
    """How many columns the sample is held in."""
    model, n, p = cell["model"], cell["n"], cell["p"]
    if model is None:
        return 0
    scale = model.get("scale") if specs.is_spec(model.get("scale")) else {"_name": "scalar"}
    if "_file" in model or model["_name"] in ("dmn", "iid") or scale["_name"] not in ("scalar", "spiked"):
        return p
    return min(p, n + max(2, scale.get("rank", 0), len(model.get("mean", model.get("slant", [])))))


def _needs_all_columns(cell: Cell, measure: Spec) -> bool:
    if measure["_type"] == "test":
        return not specs.plugin_object(measure).rotation_invariant
    return measure["_name"] == "tangent" and (
        "theta" in measure or cell["model"]["_name"] == "integrated_vmf"
    )


def sample_seconds(cell: Cell) -> float:
    model, n, columns = cell["model"], cell["n"], _columns(cell)
    if model is None:
        return 0.0
    per_value = 30 if "_file" in model or model["_name"] == "iid" else 1.6
    if specs.is_spec(model.get("scale")) and model["scale"]["_name"] == "file":
        per_value += 0.05 * columns
    per_row = 700 if model["_name"] == "dmn" else 80
    return _NS * (30_000 + n * per_row + n * columns * per_value)


def _degree(weights: Spec) -> int | None:
    """None for a kernel in closed form."""
    if "_file" in weights:
        return None
    known = {"rayleigh": 1, "bingham": 2, "values": len(weights.get("values", []))}
    return known.get(weights["_name"], weights.get("k0"))


def _resampled_radius(measure: Spec, n: int) -> float:
    family = measure["family"]
    if "_file" in family:
        return 1000 + 300_000 / n
    return 500 if n < 20 else 4 + (600 if family["_name"] == "gamma" else 300) / n


def measure_seconds(cell: Cell, measure: Spec) -> float:
    n, p, columns, name = cell["n"], cell["p"], _columns(cell), measure["_name"]
    pairs = n * n / 2
    gram = pairs * (1 + 0.045 * columns)
    cost = n * p * (10 + 0.5 * columns) if _needs_all_columns(cell, measure) else 0.0
    if measure["_type"] == "test":
        cost += 200_000 + gram
    elif name in ("sobolev", "tangent"):
        degree = _degree(measure["weights"])
        if degree == 1:
            cost += 0.3 * n * columns
        elif degree == 2 and columns < n:
            cost += n * columns * (1 + 0.025 * columns)
        else:
            cost += gram + pairs * (0.25 * degree if degree else 8)
    elif name in ("radial", "fit", "bootstrap", "pool"):
        resamples = POOL_WIDTH if name == "pool" else measure.get("resamples", 0)
        cost += 60_000 + 300 * n + resamples * n * _resampled_radius(measure, n)
    else:
        cost += gram + (100_000 + 15 * pairs if name == "ks" else pairs)
    return _NS * (10_000 + cost)


def memory_bytes(cell: Cell, measures: list[Spec]) -> float:
    n, columns = cell["n"], _columns(cell)
    most = 0.0
    for measure in measures:
        extra = 4 * n * cell["p"] if _needs_all_columns(cell, measure) else 0
        extra += {"ks": n * n, "bootstrap": 100 * n, "pool": 100 * n}.get(measure["_name"], 3 * BLOCK**2)
        most = max(most, extra)
    return _WORKER_BYTES + 8 * (2 * n * columns + most)
