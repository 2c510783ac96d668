"""Builds the object that a `Spec` describes. This is the one place where names become behaviour.

A spec is a kind, a name and parameters, such as `Spec("model", "student", {"df": 4.0})`. `KINDS` lists the
built-in functions of each kind by name. `build` looks a spec's name up there, or in the user's Python file
(the plugin) that defines it. It calls that function with the spec's parameters, after the sample size n and
the number of columns p if the kind takes them. Here that is `student(n, p, df=4.0)`.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

from hdsim.catalog import files
from hdsim.catalog.options import REQUIRED, Option, options
from hdsim.catalog.plugins import calling as plugins
from hdsim.catalog.plugins.loading import loaded
from hdsim.catalog.spec import Keys, Spec, SpecError
from hdsim.models import MODELS, ON_SPHERE
from hdsim.models.base import Component, Model
from hdsim.models.composed import moved
from hdsim.models.covariances import COVARIANCES, Covariance, dense
from hdsim.models.laws import LAWS
from hdsim.models.resampled import Matrix
from hdsim.models.scipy_laws import scipy_law
from hdsim.stats.builtin import TESTS
from hdsim.stats.estimators import ESTIMATORS
from hdsim.stats.kernels.weights import WEIGHTS
from hdsim.stats.measure import Measure
from hdsim.stats.radial.families import FAMILIES


class Kind(NamedTuple):
    """One kind of thing that a config can name, such as a model or a law."""

    selector: str  # the key that holds the name, as "law" does in {law: chi}
    builtins: Mapping[str, Callable[..., Any]]  # the functions that make them, by name
    sizes: tuple[str, ...]  # which of n and p those functions take before the config's parameters


@lru_cache(maxsize=4)
def _covariance_from_file(p: int, path: Matrix) -> Covariance:
    """Make the covariance `{kind: file, path: ...}`. `build` passes the file's matrix as `path`."""
    return dense(p, path.values)


def _listed_weights(values: list[float]) -> list[float]:
    """Make the weights that a config gives as a list, v_1, v_2 and so on."""
    return values


KINDS = {
    "model": Kind("model", MODELS, ("n", "p")),
    "test": Kind("test", {name: test.factory for name, test in TESTS.items()}, ("n", "p")),
    "estimator": Kind("estimator", ESTIMATORS, ("n", "p")),
    "law": Kind("law", LAWS, ("p",)),
    "covariance": Kind("kind", {**COVARIANCES, "file": _covariance_from_file}, ("p",)),
    "weights": Kind("kind", {**WEIGHTS, "values": _listed_weights}, ()),
    "family": Kind("family", FAMILIES, ("p",)),
}


def builtin(kind: str, name: str) -> plugins.Factory:
    """Give the built-in function of this kind and name, with its parameters. A law may be one of SciPy's."""
    make = KINDS[kind].builtins.get(name) or scipy_law(name)
    parameters = options(make, len(KINDS[kind].sizes))
    if (kind, name) in files.FROM_FILE:
        parameters = parameters | files.FILE_OPTIONS
    factory = plugins.Factory(make, parameters)
    # A shift would move the points of a model on the sphere off it.
    return factory if name in ON_SPHERE else movable(kind, factory)


def movable(kind: str, factory: plugins.Factory) -> plugins.Factory:
    """Let a model also take `shift` and `mean`, unless it has a parameter of that name itself.

    A point X then becomes X + shift · (1, ..., 1) + mean. A factory of any other kind is returned as it is.
    """
    if kind != "model":
        return factory
    location_options = options(moved, 2)  # those after the model and p
    added = {key: option for key, option in location_options.items() if key not in factory.options}
    has_components = Option(list[Component], REQUIRED) in factory.options.values()
    if has_components:
        # A mixture or groups gets no numeric default. Otherwise an estimator's `truth: shift` would silently
        # be 0, the shift of the whole, where the user meant the shift of one of the models within it.
        added = {key: Option(option.type, default=None) for key, option in added.items()}

    def make(n: int, p: int, /, **params: Any) -> Model:
        """Make the model from its own parameters, and move it by the added ones."""
        location = {key: params.pop(key) for key in added if key in params}
        return moved(factory.make(n, p, **params), p, **location)

    return plugins.Factory(make, factory.options | added, factory.file)


def build(spec: Spec, n: int, p: int) -> Any:
    """Make the model, test, estimator, law, covariance, weights or family that a spec describes."""
    params = spec.map(partial(_build_part, n=n, p=p))  # first build the parameters that are specs themselves
    if spec.data_file:
        params["path"] = files.read(spec.kind, spec.data_file, spec.reading)
        if params["path"].digest != spec.values:  # both are hashes of the file's numbers
            raise ValueError(f"{spec.file} has changed since this run was planned. Run snakemake again")
    sizes = {"n": n, "p": p}
    return _factory_of(spec).make(*[sizes[name] for name in KINDS[spec.kind].sizes], **params)


def _factory_of(spec: Spec) -> plugins.Factory:
    """Find the function that a spec names, in its plugin or among the built-in ones."""
    if not spec.plugin_file:
        return builtin(spec.kind, spec.name)
    defined = plugins.load(spec.plugin_file)
    if (spec.kind, spec.name) not in defined:
        raise ValueError(f"{spec.file} no longer defines {spec.name!r}")
    return movable(spec.kind, defined[spec.kind, spec.name])


def _build_part(part: Spec, keys: Keys, n: int, p: int) -> Any:
    """Make a parameter that is a spec itself.

    A model within a model becomes a function of n, since the outer model chooses its number of rows.
    """
    if part.kind == "model":
        return partial(_build_component, part, keys, p)
    return build(part, n, p)


def _build_component(spec: Spec, keys: Keys, p: int, n: int) -> Model:
    """Make the model that stands at `keys` within another, and report its mistakes there."""
    try:
        return build(spec, n, p)
    except SpecError as error:
        raise error.within(keys) from None
    except ValueError as error:
        raise SpecError(keys, str(error)) from None


def build_test(spec: Spec, n: int, p: int) -> Any:
    """Make a test or an estimator. It is kept for later calls, until one of its plugins is loaded afresh."""
    loaded_plugins = tuple(map(loaded, spec.plugins))
    return _kept_test(spec, n, p, loaded_plugins)


@lru_cache(maxsize=4096)
def _kept_test(spec: Spec, n: int, p: int, loaded_plugins: object) -> Any:
    """Build a test once for each set of arguments. `loaded_plugins` is only part of the cache's key."""
    return build(spec, n, p)


def measure_spec(test: Spec, measure: Measure) -> Spec:
    """Give the spec that identifies one of a test's measures, the numbers that it computes from a sample.

    Tests with the same measure, such as the one-sided and two-sided Rayleigh tests, get the same spec, and so
    share its values. A user's test has a single measure, which is identified by the test's own spec.
    """
    if test.file:
        return test
    params = {}
    for key, value in measure.options.items():
        if value is not None:
            params[key] = _option_as_data(key, value, test)
    return Spec("measure", measure.name, params)


def _option_as_data(key: str, value: Any, test: Spec) -> Any:
    """Describe an option of a measure. For an object, such as a kernel, that is the test's spec of it."""
    if key in KINDS:  # the weights or the family, which the measure has as a name or as an object
        return Spec(key, value) if isinstance(value, str) else test.params[key]
    if isinstance(test.params.get(key), Spec):
        return test.params[key]
    return value
