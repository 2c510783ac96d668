"""`hdsim test`: one test on a user's own file."""

import inspect
import json
import math
import warnings
from dataclasses import asdict
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from hdsim.catalog import plugins
from hdsim.catalog.options import REQUIRED
from hdsim.catalog.options import options as options_of
from hdsim.catalog.registry import builtin
from hdsim.cli.files import FILE_HELP, file_options
from hdsim.cli.options import library_options, with_options
from hdsim.core.checks import RowError, check_choice
from hdsim.stats.builtin import TESTS
from hdsim.stats.families import FAMILIES
from hdsim.stats.weights import WEIGHTS

Kind = StrEnum("Kind", list(TESTS))  # type: ignore[misc]

_test = partial(typer.Option, rich_help_panel="The test", show_default=False)
_family = partial(typer.Option, rich_help_panel="The family, for gof", show_default=False)
WEIGHTS_HELP = f"{', '.join(WEIGHTS)}, a plugin's kernel, or the numbers v1,v2,... By default rayleigh."


@with_options(_test)
def test(
    kind: Annotated[Kind, typer.Argument(help="The test to run.")],
    file: Annotated[str, typer.Argument(help=FILE_HELP)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw diagnostics to this .png, .pdf or .svg.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="The seed of any resampling.")] = 0,
    weights: Annotated[str | None, _test(help=WEIGHTS_HELP)] = None,
    k0: Annotated[int | None, _test(help="The degree of single, finite or decaying weights.")] = None,
    kappa: Annotated[float | None, _test(help="The concentration of the softmax kernel.")] = None,
    weight_param: Annotated[
        list[str] | None,
        _test(help="NAME=VALUE: s of riesz, rho of poisson, a of stereo or decaying, t of prt."),
    ] = None,
    plugin: Annotated[Path | None, _test(help="A Python file with your own kernels or families.")] = None,
    family: Annotated[str | None, _family(help=f"{', '.join(FAMILIES)} or a plugin's family.")] = None,
    df: Annotated[float | None, _family(help="Student's degrees of freedom; fitted if absent.")] = None,
    beta: Annotated[float | None, _family(help="The stable law's index.")] = None,
    gamma0: Annotated[float | None, _family(help="The stable law's scale; 1 by default.")] = None,
    squared: Annotated[bool, _family("--squared", help="Fit the gamma law to the squared radii.")] = False,
    param: Annotated[list[str] | None, _family(help="NAME=VALUE: a parameter of a plugin's family.")] = None,
    **given: Any,
) -> None:
    """Test the rows of a file. They must be independent, and are neither centred nor scaled."""
    from hdsim.datafile.read import read_matrix, source_name

    reading = {key: given.pop(key) for key in inspect.signature(file_options).parameters}
    function = TESTS[kind].function
    accepted = inspect.signature(function).parameters
    weight_options = _given(k0=k0, kappa=kappa) | _pairs("--weight-param", weight_param)
    family_options = _given(df=df, beta=beta, gamma0=gamma0, squared=squared or None) | _pairs(
        "--param", param
    )
    options = _given(weights=weights or _implied_weights(weight_options), **given, family=family)
    _check_options(kind, accepted, options, family_options)
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot takes a file that ends in .png, .pdf or .svg, not {str(plot)!r}")
    arguments = _arguments(options, weight_options, family_options, plugin)

    data = read_matrix(file, **reading)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            seeded = {"rng": seed} if "rng" in accepted else {}
            result = function(data.values, **arguments, **family_options, **seeded)
            if plot:
                from hdsim.report.diagnostics import plot_diagnostics

                law = arguments.get("family", "normal" if kind in ("spherical", "bhep") else None)
                plot_diagnostics(data.values, plot, arguments.get("theta"), law, family_options, seed)
        except RowError as error:
            raise ValueError(f"{source_name(file)}: {data.where(error.row)} {error.problem}") from None

    defaults = {key: accepted[key].default for key in ("weights", "alternative", "method") if key in accepted}
    report = {
        "test": kind.value,
        "file": source_name(file),
        "n": data.values.shape[0],
        "p": data.values.shape[1],
        **asdict(result),
        "options": defaults | options | weight_options | family_options,
        "seed": seed,
        "notes": data.notes,
        "warnings": list(dict.fromkeys(str(warning.message) for warning in caught)),
    }
    typer.echo(json.dumps(_finite(report), allow_nan=False) if as_json else _readable(report))


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _numbers(text: str) -> list[float] | None:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        return None


def _pairs(option: str, items: list[str] | None) -> dict[str, Any]:
    pairs = {}
    for item in items or []:
        name, _, text = item.partition("=")
        values = _numbers(text)
        if not name.isidentifier() or not values or len(values) > 1:
            raise ValueError(f"{option} takes NAME=NUMBER, not {item!r}")
        pairs[name] = int(text) if text.isdecimal() else values[0]
    return pairs


def _implied_weights(weight_options: dict[str, Any]) -> str | None:
    if not weight_options:
        return None
    return "softmax" if "kappa" in weight_options else "single"


def _check_options(kind: str, accepted: Any, options: dict[str, Any], family_options: dict[str, Any]) -> None:
    for name in [*options, *([] if "family" in accepted else family_options)]:
        if name not in accepted:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to the {kind} test")
    for name in family_options.keys() & accepted.keys():
        raise ValueError(f"the family's parameter {name!r} is also an option of the test. Rename it")
    for name, option in options_of(TESTS[kind].function, 1).items():
        if option.default is REQUIRED and name not in options:
            raise ValueError(f"the {kind} test needs --{name}. {library_options()[name].help}")


def _arguments(
    options: dict[str, Any],
    weight_options: dict[str, Any],
    family_options: dict[str, Any],
    plugin: Path | None,
) -> dict[str, Any]:
    """The options as the library takes them."""
    from hdsim.datafile import read_matrix

    plugins.watched.cache_clear()
    own = plugins.load(str(plugin)) if plugin else {}
    arguments = dict(options)
    for key in options.keys() - {"weights", "family"}:
        if library_options()[key].is_vector:
            arguments[key] = _numbers(options[key]) or read_matrix(options[key]).values.squeeze()
    if name := options.get("family"):
        check_choice("family", name, [*FAMILIES, *(one for kind, one in own if kind == "family")])
        if factory := own.get(("family", name)):
            _check_names(f"--family {name}", factory.options, family_options)
            arguments["family"] = factory.make
    if name := options.get("weights"):
        if numbers := _numbers(name):
            _check_names(f"--weights {name}", {}, weight_options)
            arguments["weights"] = numbers
        else:
            check_choice("weights", name, [*WEIGHTS, *(one for kind, one in own if kind == "weights")])
            factory = own.get(("weights", name)) or builtin("weights", name)
            _check_names(f"--weights {name}", factory.options, weight_options)
            arguments["weights"] = factory.make(**weight_options)
    return arguments


def _check_names(what: str, known: dict[str, Any], given: dict[str, Any]) -> None:
    for name in given.keys() - known.keys():
        raise ValueError(f"{what} does not take {name!r}")
    for name, (_, default) in known.items():
        if default is REQUIRED and name not in given:
            raise ValueError(f"{what} needs {name!r}")


def _finite(value: Any) -> Any:
    """JSON has no infinity or NaN, so they become strings."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _readable(report: dict[str, Any]) -> str:
    _, _, title, symbol = TESTS[report["test"]]
    lines = [title, f"  data        {report['file']}: {report['n']} rows, {report['p']} columns"]
    for key in ("options", "params"):
        if values := report.get(key):
            shown = (
                f"{name} {v:.6g}" if isinstance(v, float) else f"{name} {v}" for name, v in values.items()
            )
            lines.append(f"  {key:<12}{', '.join(shown)}")
    if "radial" in report:
        lines.append(f"  radii       {_outcome('A', report['radial'])}")
        lines.append(f"  directions  {_outcome('z', report['directional'])}")
    lines.append(f"  result      {_outcome(symbol, report)}")
    lines += [f"Note: {note}" for note in report["notes"]]
    lines += [f"Warning: {warning}" for warning in report["warnings"]]
    return "\n".join(lines)


def _outcome(symbol: str, result: dict[str, Any]) -> str:
    pvalue = f"{result['pvalue']:.4g}"
    if result["pvalue"] == 0 and math.isfinite(result["log_pvalue"]):
        pvalue = f"10^{result['log_pvalue'] / math.log(10):.6g}"
    return f"{symbol} = {result['statistic']:.5g}, p-value = {pvalue}"
