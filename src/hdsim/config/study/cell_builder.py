"""Makes the `Cell` of one alternative at one n and d, and checks that it can be simulated.

Take the row `heavy: {model: student, df: "d / k", where: {k: 2}}` at n = 50 and d = 8.

1. Its variables are evaluated: n = 50, d = 8, k = 2 and p = 8, the number of columns of a sample.
2. The resolver fills in its expressions, which gives `Spec("model", "student", {"df": 4.0})`.
3. The model is built once, so that a bad parameter is refused before anything is simulated.
4. Each test and estimator goes through the same steps. It sees the variables under the study's `where`, but
   not those that only the row's `where` has, such as k.
5. Each estimator's truth, the value that it estimates, is evaluated. That expression may also use the row's
   variables and the model's parameters. A user's estimator may have none, and then gives only outputs.

Here a row is an alternative, and a method is a test or an estimator. A template is any of these as the config
gives it, with its expressions not yet evaluated, and the recipe holds all the templates of a study.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any, NamedTuple

from hdsim.catalog.expressions import Variables, evaluate
from hdsim.catalog.options import REQUIRED
from hdsim.catalog.registry import build, build_test
from hdsim.catalog.resolve import Resolver
from hdsim.catalog.spec import Spec, SpecError
from hdsim.config.locating import located
from hdsim.config.place import Place
from hdsim.config.study.recipe import CellRecipe, Template
from hdsim.config.study.study import Cell, Study


class _RowView(NamedTuple):
    """What tests and estimators see of the row whose cell is being built."""

    name: str
    n: int
    p: int
    variables: dict[str, float]  # the sizes, the study-wide variables, and any that is solved for
    groups: list[int]  # the sizes of two samples; empty for one sample
    position: str  # for messages, such as "at n = 50, d = 8"


class _Methods(NamedTuple):
    """The tests of a cell, the null models under their `calibrate`, and its estimators, each by name."""

    tests: dict[str, Spec]
    calibrations: dict[str, Spec]
    estimators: dict[str, Spec]


class CellBuilder:
    """Makes the cells of one study from its recipe."""

    def __init__(self, recipe: CellRecipe) -> None:
        self.recipe = recipe
        self._resolver = Resolver()
        for file in recipe.plugins:
            self._resolver.add_plugin(file)
        self._known_methods: dict[str, _Methods] = {}

    @classmethod
    def of(cls, study: Study) -> "CellBuilder":
        """Make the builder for the searches of a study. This loads the study's plugins."""
        if study.recipe is None:
            raise ValueError(f"the study {study.name} has no 'solve'")
        return cls(study.recipe)

    def cell(self, alternative: str, given: Variables) -> Cell:
        """Make the cell of an alternative. `given` has n and d, and any variable that is solved for."""
        template = self.recipe.alternatives[alternative]
        n = int(given["n"])
        d = int(given["d"])
        p = self.recipe.columns(d)
        sizes = {"n": n, "d": d, "p": p}
        position = "at " + ", ".join(f"{name} = {value:.10g}" for name, value in given.items())

        with located(template.place, position):
            variables = template.variables({**given, **sizes})
            model_spec = self._resolve("model", template.content, variables, template)
            model = build(model_spec, n, p)

        visible = {*given, *sizes, *self.recipe.shared}
        shared = {name: value for name, value in variables.items() if name in visible}
        row = _RowView(alternative, n, p, shared, list(model.groups), position)
        methods = self._methods(row)
        return Cell(
            alternative=alternative,
            n=n,
            d=d,
            p=p,
            variables={name: value for name, value in variables.items() if name not in sizes},
            model=model_spec,
            tests=methods.tests,
            calibrations=methods.calibrations,
            estimators=methods.estimators,
            truths=self._truths(row, variables, model_spec),
            groups=row.groups,
            reduced=self.recipe.reduced and model.reduction is not None and _all_reducible(methods, n, p),
        )

    def _resolve(self, kind: str, content: Any, variables: Variables, template: Template) -> Spec:
        """Fill in the expressions of `content`, which is the template's own or its null model."""
        resolver = self._resolver.in_folder(template.place.folder)
        if kind == "test":
            return resolver.resolve(kind, content, variables, bootstrap=self.recipe.bootstrap)
        return resolver.resolve(kind, content, variables)

    def _methods(self, row: _RowView) -> _Methods:
        """Give the tests and estimators of a cell. Rows with equal variables and sizes share them."""
        key = repr([row.variables, row.groups])
        if key not in self._known_methods:
            self._known_methods[key] = self._make_methods(row)
        return self._known_methods[key]

    def _make_methods(self, row: _RowView) -> _Methods:
        """Resolve and check each test, its null model if it has one, and each estimator."""
        methods = _Methods(tests={}, calibrations={}, estimators={})
        for name, template in self.recipe.tests.items():
            methods.tests[name] = self._method("test", template, row)
            if template.calibrate is not None:
                methods.calibrations[name] = self._null_model(template, row)
            elif build_test(methods.tests[name], row.n, row.p).reject:  # only a mere statistic sets `reject`
                message = "a statistic has no p-value. Add its null model: 'calibrate: normal'"
                raise template.place.error(message)
        for name, template in self.recipe.estimators.items():
            methods.estimators[name] = self._method("estimator", template, row)
            if template.truth is None and not methods.estimators[name].plugin_file:
                raise template.place.error("needs the key 'truth'")
        return methods

    def _method(self, kind: str, template: Template, row: _RowView) -> Spec:
        """Resolve a test or an estimator, and check that it can be applied to the row's samples."""
        with self._located_for(row, template.place):
            spec = self._resolve(kind, template.content, template.variables(row.variables), template)
            method = build_test(spec, row.n, row.p)
            _check_samples(method.samples, row.groups, f"the alternative {row.name}")
        return spec

    def _null_model(self, test: Template, row: _RowView) -> Spec:
        """Resolve the model under a test's `calibrate`.

        If the row draws two samples, the null model gets the same two sizes. A model of one sample, as in
        `calibrate: normal`, is then used for each of the two.
        """
        with self._located_for(row, test.place / "calibrate"):
            variables = test.variables(row.variables)
            content = self._resolver.normalise("model", test.calibrate, ())
            if row.groups and content["model"] == "groups":
                content = {"sizes": row.groups} | content
            spec = self._resolve("model", content, variables, test)
            if row.groups and not build(spec, row.n, row.p).groups:
                content = {"model": "groups", "of": [content, content], "sizes": row.groups}
                spec = self._resolve("model", content, variables, test)

            groups = list(build(spec, row.n, row.p).groups)
            _check_samples(len(row.groups) or 1, groups, "this model")
            if groups != row.groups:
                raise ValueError(
                    f"its samples have the sizes {groups}, but a row's have {row.groups}. Leave out 'sizes'"
                )
        return spec

    @contextmanager
    def _located_for(self, row: _RowView, place: Place) -> Iterator[None]:
        """Report the errors of a test or an estimator at its place in the config.

        If it uses a variable that only the row has, the message says that tests cannot see such variables.
        """
        with located(place, row.position):
            try:
                yield
            except SpecError as error:
                if error.unknown_name in self.recipe.alternatives[row.name].where:
                    raise error.with_advice("Only the study's `where` reaches tests, not a row's") from None
                raise

    def _truths(self, row: _RowView, row_variables: Variables, model: Spec) -> dict[str, float]:
        """Evaluate what each estimator estimates in this cell, for those that have a truth."""
        truths = {}
        for name, estimator in self.recipe.estimators.items():
            if estimator.truth is None:
                continue
            with located(estimator.place / "truth", f"for {row.name}, {row.position}"):
                variables = {**row_variables, **estimator.variables(row.variables)}
                truths[name] = self._truth(str(estimator.truth), variables, model)
        return truths

    def _truth(self, expression: str, variables: Variables, model: Spec) -> float:
        """Evaluate one truth, which may use the variables and the model's numeric parameters."""
        parameters = self._numeric_parameters(model)
        known = {**parameters, **variables}
        for word in re.findall(r"\w+", expression):
            is_given_parameter = word in model.params and word in parameters
            if is_given_parameter and known[word] != parameters[word]:
                raise ValueError(
                    f"{word!r} is both a variable and the model's parameter. Rename the variable"
                )
        truth = evaluate(expression, known)
        if not math.isfinite(truth):
            raise ValueError(f"it must be finite, got {truth}")
        return truth

    def _numeric_parameters(self, model: Spec) -> dict[str, float]:
        """Give those parameters of a model that are numbers, whether they are set or have their default."""
        options = self._resolver.allowed("model", {"model": model.name}, ())
        defaults = {
            name: option.default for name, option in options.items() if option.default is not REQUIRED
        }
        values = {**defaults, **model.params}
        return {name: float(value) for name, value in values.items() if isinstance(value, Real)}


def reducible(method: Spec, n: int, p: int) -> bool:
    """Say whether a test or an estimator needs no more of a sample than `sampling: reduced` draws.

    That is the radii ‖x_i‖, and the length of the sum of the directions x_i / ‖x_i‖.
    """
    return all(measure.reducible for measure in build_test(method, n, p).measures)


def _all_reducible(methods: _Methods, n: int, p: int) -> bool:
    """Say whether all the tests and estimators of a cell can do with reduced samples."""
    return all(reducible(spec, n, p) for spec in (methods.tests | methods.estimators).values())


def _check_samples(needed: int, groups: list[int], drawn_by: str) -> None:
    """Check that a model, whose samples have the sizes `groups`, draws as many samples as are needed."""
    drawn = len(groups) or 1
    if needed == drawn:
        return
    noun = "samples" if needed > 1 else "sample"
    advice = "Use 'model: groups'" if needed > drawn else "A function of two needs samples=2 in its decorator"
    raise ValueError(f"it takes {needed} {noun}, but {drawn_by} has {drawn}. {advice}")
