"""Specs: a model, law, covariance, weights, family or test as plain data, with all numbers filled in.

A spec is a dict with `_type`, `_name` and the parameters that differ from their defaults. One that comes
from a user's file also has `_file` and `_digest`. Workers get specs, and results are named by them.
"""

import copy
import hashlib
import json
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from hdsim import extend
from hdsim.core.jit import Array, Generator
from hdsim.core.sample import Sample
from hdsim.models import MODELS
from hdsim.models.covariances import COVARIANCES, Covariance, dense
from hdsim.models.laws import LAWS, scipy_law
from hdsim.models.types import Draw
from hdsim.stats.families import FAMILIES
from hdsim.stats.weights import WEIGHTS

Spec = dict[str, Any]


def make(type_: str, name: str, **params: Any) -> Spec:
    return {
        "_type": type_,
        "_name": name,
        **{key: value for key, value in params.items() if value is not None},
    }


def is_spec(value: Any) -> bool:
    return isinstance(value, dict) and "_type" in value


def parameters(spec: Spec) -> dict[str, Any]:
    return {key: value for key, value in spec.items() if not key.startswith("_")}


def digest(value: Any, without: tuple[str, ...] = ("_file",)) -> str:
    """A name for the content. By default it does not depend on where a user's file is kept."""

    def strip(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: strip(part) for key, part in item.items() if key not in without}
        return [strip(part) for part in item] if isinstance(item, list | tuple) else item

    return hashlib.sha256(json.dumps(strip(value), sort_keys=True).encode()).hexdigest()[:24]


def check_files(value: Any) -> None:
    """Refuse a spec whose file has been edited since: its results would be stored under the wrong name."""
    if is_spec(value) and "_file" in value and extend.file_digest(value["_file"]) != value["_digest"]:
        raise ValueError(f"{value['_file']} has changed since this run was planned. Run snakemake again")
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            check_files(part)


def plugin_object(spec: Spec) -> Any:
    kind = "kernel" if spec["_type"] == "weights" else spec["_type"]
    return extend.load(spec["_file"])[kind][spec["_name"]]


def build_parameters(spec: Spec, n: int, p: int) -> dict[str, Any]:
    return {key: build(value, n, p) if is_spec(value) else value for key, value in parameters(spec).items()}


def build(spec: Spec, n: int, p: int) -> Any:
    """The object that a model, law, covariance, weights or family spec describes."""
    type_, name = spec["_type"], spec["_name"]
    params, user = build_parameters(spec, n, p), "_file" in spec
    if type_ == "model":
        return _user_model(plugin_object(spec), n, p, params) if user else MODELS[name](n, p, **params)
    if type_ == "law":
        return (LAWS.get(name) or scipy_law(name))(p, **params)
    if type_ == "covariance":
        if user:
            return _file_covariance(spec["_file"], spec["_digest"], p)
        return COVARIANCES[name](p, **params)
    if type_ == "family":
        return (plugin_object(spec) if user else FAMILIES[name])(p, **params)
    if user:
        return partial(plugin_object(spec), **params)
    return params["values"] if name == "values" else WEIGHTS[name](**params)


@lru_cache(maxsize=4)
def file_matrix(path: str, content: str) -> Array:
    """`content`, the file's digest, is only a key for the cache."""
    from hdsim.datafile import read_matrix

    return read_matrix(Path(path)).values


@lru_cache(maxsize=4)
def _file_covariance(path: str, content: str, p: int) -> Covariance:
    return dense(p, file_matrix(path, content))


def call_user(function: Callable[..., Any], stream: Generator, /, *args: Any, **params: Any) -> Any:
    """Keeps replications independent of each other even if it changes its parameters or ignores `rng`."""
    np.random.seed(stream.bit_generator.seed_seq.generate_state(4))  # noqa: NPY002
    return function(*args, **copy.deepcopy(params))


def _user_model(function: Callable[..., Any], n: int, p: int, params: dict[str, Any]) -> Draw:
    def draw(rng: Generator) -> Sample:
        x = np.asarray(call_user(function, rng, rng, n, p, **params), dtype=float, order="C")
        if x.shape != (n, p):
            raise ValueError(f"the model returned shape {x.shape} where {(n, p)} was expected")
        return Sample.from_array(x)

    return draw
