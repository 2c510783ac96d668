"""High-dimensional Sobolev tests on hyperspheres, and reproducible simulation studies of them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hdsim import extend as extend
    from hdsim.project import snakefile as snakefile
    from hdsim.stats.directional import combined_test as combined_test
    from hdsim.stats.directional import inner_product_ks_test as inner_product_ks_test
    from hdsim.stats.directional import packing_test as packing_test
    from hdsim.stats.directional import rotational_symmetry_test as rotational_symmetry_test
    from hdsim.stats.directional import spherical_symmetry_test as spherical_symmetry_test
    from hdsim.stats.directional import uniformity_test as uniformity_test
    from hdsim.stats.goodness import bhep_test as bhep_test
    from hdsim.stats.goodness import gof_test as gof_test
    from hdsim.stats.results import GofResult as GofResult
    from hdsim.stats.results import Result as Result
    from hdsim.stats.weights import Decaying as Decaying
    from hdsim.stats.weights import Finite as Finite
    from hdsim.stats.weights import SingleDegree as SingleDegree
    from hdsim.stats.weights import Softmax as Softmax
    from hdsim.study.results import load_results as load_results
    from hdsim.study.sampling import sample as sample

# Names load on first use, so that a worker or `hdsim --help` pays only for what it needs.
_MODULES = {
    "project": "snakefile",
    "stats.directional": "uniformity_test spherical_symmetry_test rotational_symmetry_test "
    "packing_test inner_product_ks_test combined_test",
    "stats.goodness": "gof_test bhep_test",
    "stats.results": "Result GofResult",
    "stats.weights": "SingleDegree Finite Decaying Softmax",
    "study.results": "load_results",
    "study.sampling": "sample",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = ["extend", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "extend":
        return import_module("hdsim.extend")
    if name == "__version__":
        return import_module("importlib.metadata").version("hdsim")
    if name not in _HOMES:
        raise AttributeError(f"module 'hdsim' has no attribute {name!r}")
    return getattr(import_module(f"hdsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
