"""Turn a request's options into the keyword arguments of the test's function.

Most are passed as they were typed. Two name something that is built in or from the user's plugin, and are
looked up here: the weights, which choose the kernel of a Sobolev test, and the family, which is the law that
`gof` compares the radii to. For example, `--weights softmax --kappa 2` becomes `weights=Softmax(kappa=2)`.

The centre, scale and axis stay as text, since reading them needs the sample's columns. vectors.py does that.
"""

from collections.abc import Collection, Mapping
from typing import Any

from hdsim.catalog.options import REQUIRED, Option
from hdsim.catalog.plugins import calling as plugins
from hdsim.catalog.plugins.calling import Factory
from hdsim.catalog.plugins.loading import forget_plugins
from hdsim.catalog.registry import builtin
from hdsim.cli.test_command.request import Request, parse_numbers
from hdsim.core.checks import check_choice
from hdsim.stats.kernels.weights import WEIGHTS
from hdsim.stats.radial.families import FAMILIES
from hdsim.stats.tests.gof import CENTER_AND_SCALE, family_takes


def library_arguments(request: Request) -> dict[str, Any]:
    """Give the options as the library takes them, except that vectors are still text."""
    # Forget the plugins that are loaded. An earlier command in this process may have loaded an older version.
    forget_plugins()
    arguments: dict[str, Any] = dict(request.options)
    family_plugins = _plugin_factories(request, "family")
    weight_plugins = _plugin_factories(request, "weights")
    if arguments.get("family"):
        arguments["family"] = _family(arguments["family"], request, family_plugins)
    if arguments.get("weights"):
        arguments["weights"] = _weights(arguments["weights"], request.weight_parameters, weight_plugins)
    return arguments


def _plugin_factories(request: Request, wanted_kind: str) -> dict[str, Factory]:
    """Load the families, or the weights, that the request's plugin defines, by name."""
    if not request.plugin:
        return {}
    factories = plugins.load(str(request.plugin))
    return {name: factory for (kind, name), factory in factories.items() if kind == wanted_kind}


def _family(name: str, request: Request, from_plugin: dict[str, Factory]) -> Any:
    """Find the family: a plugin's as an object, and a built-in one by its name, which the library knows."""
    check_choice("family", name, [*FAMILIES, *from_plugin])
    family: Any = name
    if name in from_plugin:
        _check_parameters(f"--family {name}", from_plugin[name].options, request.family_parameters)
        family = from_plugin[name].make
    # `center` and `scale` are options of the test, unless the family has a parameter of that name.
    taken_by_family = family_takes(family, CENTER_AND_SCALE)
    for key in CENTER_AND_SCALE:
        if key in taken_by_family and key in request.options:
            raise ValueError(f"the family {name} has a parameter {key!r}: give it as --param {key}=VALUE")
        if key not in taken_by_family and key in request.family_parameters:
            raise ValueError(f"the family {name} has no parameter {key!r}. Did you mean --{key}?")
    return family


def _weights(text: str, parameters: dict[str, float], from_plugin: dict[str, Factory]) -> Any:
    """Make the weights from a list of numbers, or from a name and its parameters."""
    numbers = parse_numbers(text)
    if numbers:
        _check_parameters(f"--weights {text}", {}, parameters)
        return numbers
    check_choice("weights", text, [*WEIGHTS, *from_plugin])
    factory = from_plugin.get(text) or builtin("weights", text)
    _check_parameters(f"--weights {text}", factory.options, parameters)
    return factory.make(**parameters)


def _check_parameters(owner: str, known: Mapping[str, Option], given: Collection[str]) -> None:
    """Refuse a parameter that the weights or the family do not take, and ask for one that they need."""
    for name in given:
        if name not in known:
            raise ValueError(f"{owner} does not take {name!r}")
    for name, option in known.items():
        if option.default is REQUIRED and name not in given:
            raise ValueError(f"{owner} needs {name!r}")
