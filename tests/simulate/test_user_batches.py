"""A user's functions in batches: what they return, `vectorized`, and their random numbers."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import files, load, missing, replications, run, write

from hdsim.simulate import batches, plan, worker
from hdsim.simulate.checks import NOT_REPEATABLE
from hdsim.simulate.store import Store

pytestmark = pytest.mark.usefixtures("folder")
HEAD = """
import warnings
from collections import namedtuple
import numpy as np
import pandas as pd
from scipy import stats
from hdsim import extend
"""
STUDY = {"name": "s", "plugins": "p.py", "n": 12, "d": 3, "replications": 60, "alternatives": {"a": "normal"}}
GROUPS = {"model": "groups", "of": ["normal", {"model": "normal", "shift": 1}], "sizes": [5, 7]}


def wanted(code, **keys):
    files(p_py=HEAD + code)
    return plan.works(load([write(STUDY | keys)]))["s"].first_tasks[0].series


def block(code, count=60, start=0, **keys):
    (found,) = worker.compute(wanted(code, **keys), start, start + count)[0].values()
    return found


def as_test(body, options=""):
    return block(f"@extend.test({options})\ndef f(x, rng):\n    {body}", tests={"T": "f"})


def as_estimator(body, options=""):
    estimators = {"E": {"estimator": "f", "truth": 0}}
    return block(f"@extend.estimator({options})\ndef f(x, rng):\n    {body}", estimators=estimators)


@pytest.mark.parametrize(
    "returned",
    [
        "0.75, 0.25",
        "[0.75, np.float32(0.25)]",
        "np.array([0.75, 0.25])",
        "0.75 + 0j, np.array(0.25)",
        "{'pvalue': 0.25, 'statistic': 0.75}",
        "namedtuple('R', 'p_value statistic')(0.25, 0.75)",
        "namedtuple('R', 'pval t')(0.25, 0.75)",
        "namedtuple('R', 'prob stat')(0.25, 0.75)",
        "namedtuple('R', 'first second')(0.75, 0.25)",
        "pd.Series({'p-value': 0.25, 'W': 0.75})",
        "pd.Series([0.75, 0.25])",
    ],
)
def test_a_tests_numbers_are_read_by_their_names_if_they_have_any(returned):
    assert as_test(f"return {returned}").values.tolist() == [[0.75, 0.25]] * 60


def test_an_estimators_named_tuple_is_read_by_its_names():
    found = as_estimator("return namedtuple('R', 'lower mean upper')(1, 2, 3)")
    assert found.values[0].tolist() == [2, 1, 3]


@pytest.mark.parametrize(
    ("make", "returned", "message"),
    [
        (as_test, "{'statistic': 1, 'p_value': 0.5}", "needs the key 'pvalue', got ['statistic', 'p_value']"),
        (as_test, "{'statistic': 1, 'pvalue': 0.5, 'fit': x}", "the output 'fit' must be one real number"),
        (as_test, "{'statistic': 1, 'pvalue': 0.5, 3: 0}", "must be names, got 3"),
        (as_test, "namedtuple('R', 'p pval')(0.1, 0.2)", "could be the pvalue"),
        (as_test, "1j, 0.5", "the statistic must be one real number"),
        (as_test, "1.0, 1.5", "not in [0, 1]"),
        (as_estimator, "{'estimate': 1, 'low': 0}", "needs the key 'high'"),
        (as_estimator, "{}", "empty dict"),
    ],
)
def test_a_wrong_result_fails_with_its_cause(make, returned, message):
    found = make(f"return {returned}")
    assert found.failed.all() and message in found.error


def test_outputs_may_come_and_go_and_a_reused_dict_is_read_at_once():
    code = """
RESULT = {}
@extend.test
def f(x, rng):
    RESULT.clear()
    RESULT.update(statistic=x[0, 0], pvalue=np.nan if x[0, 0] > 1 else 0.5, positive=x[0, 0] > 0, none=None)
    if x[0, 0] < 0:
        RESULT["twice"] = 2 * x[0, 0]
    return RESULT
"""
    found = block(code, tests={"T": "f"})
    z = found.values[:, 0]
    assert found.failed.tolist() == (z > 1).tolist() and 0 < found.failed.sum() < 30
    np.testing.assert_array_equal(found.outputs["positive"], z > 0)
    np.testing.assert_array_equal(found.outputs["twice"], np.where(z < 0, 2 * z, np.nan))
    assert np.isnan(found.outputs["none"]).all()


def test_an_estimator_with_only_outputs_has_not_failed():
    for options, mean in (("", "x.mean()"), ("vectorized=True", "x.mean((1, 2))")):
        found = as_estimator(f"return {{'mean': {mean}}}", options)
        assert not found.failed.any() and np.isfinite(found.outputs["mean"]).all()


@pytest.mark.parametrize(
    ("options", "arguments", "keys"),
    [
        ("", "x, rng", {}),
        ("", "x, rng", {"d": 40, "alternatives": {"a": {"model": "student", "df": 3, "mean": 1}}}),
        ("rotation_invariant=True", "x, rng, p", {"d": 40}),
        ("samples=2", "first, second, rng", {"alternatives": {"a": GROUPS}}),
    ],
)
def test_a_vectorized_function_gets_the_same_samples_and_random_numbers(options, arguments, keys):
    plain = f"""
@extend.test({options})
def f({arguments}):
    x = {arguments.split(", rng")[0].split()[-1]}
    z = (x[0] * x[-1]).sum() + rng.normal(x[0, 0], 2) + rng.random(2)[1] + rng.choice([-1, 3], 2)[1]
    z += rng.permutation(9)[0]
    return dict(statistic=z, pvalue=stats.norm.sf(z), rows=len(x))
"""
    stacked = f"""
@extend.test(vectorized=True, {options})
def f({arguments}):
    x = {arguments.split(", rng")[0].split()[-1]}
    m = len(x)
    z = (x[:, 0] * x[:, -1]).sum(1) + rng.normal(x[:, 0, 0], 2, size=m) + rng.random((m, 2))[:, 1]
    z += rng.choice([-1, 3], size=(m, 2))[:, 1]
    z += [own.permutation(9)[0] for own in rng]
    return dict(statistic=z, pvalue=stats.norm.sf(z), rows=np.full(m, x.shape[1]))
"""
    want, got = (block(code, tests={"T": "f"}, **keys) for code in (plain, stacked))
    assert not got.failed.any() and not got.unrepeatable and not got.warning
    np.testing.assert_array_equal(got.values, want.values)
    np.testing.assert_array_equal(got.outputs["rows"], want.outputs["rows"])


def test_a_vectorized_functions_errors_and_warnings_go_to_their_own_replications():
    z = as_test("return x[0, 0], 0.5").values[:, 0]
    body = """z = x[:, 0, 0]
    if (z > 1).any(): raise ValueError("large")
    if (z < -1).any(): warnings.warn("small")
    return z, np.full(len(z), 0.5)"""
    found = as_test(body, "vectorized=True")
    assert (found.failed.tolist(), found.warned.tolist()) == ((z > 1).tolist(), (z < -1).tolist())
    assert found.error.startswith(f"replication {np.argmax(z > 1)}: p.py, line 11: ValueError: large")
    np.testing.assert_array_equal(found.values[z <= 1, 0], z[z <= 1])


@pytest.mark.parametrize(
    ("body", "field", "message"),
    [
        ("return x.mean()", "error", "a real number for each sample of the stack"),
        ("return rng.permutation(5)[:len(x)]", "error", "use rng[i]"),
        ("return stats.norm.rvs(size=len(x), random_state=rng)", "error", "generator is rng[i]"),
        ("return np.ma.masked_all(len(x))", "error", "is masked"),
        ("return x[:, 0, 0] + (np.abs(x) > 3).any()", "unrepeatable", "others in its stack"),
        ("return dict(estimate=x[:, 0, 0], lower=x[:, 0, 0], upper=x[:, 0, 0])", "warning", "name the ends"),
        ("return x[:, 0, 0] - x[:, 0, 0].mean()", "unrepeatable", "others in its stack"),
        ("return np.random.random(len(x))", "unrepeatable", NOT_REPEATABLE),
        ("return np.array([x.mean()])", "warning", "fails on several samples together"),
    ],
)
def test_a_mistake_in_vectorizing_is_never_silent(body, field, message):
    assert message in getattr(as_estimator(body, "vectorized=True"), field)


def test_a_vectorized_function_with_a_cost_for_each_call_gets_large_stacks():
    found = as_estimator("__import__('time').sleep(0.06); return np.full(len(x), len(x))", "vectorized=True")
    assert found.values[:, 0].max() > 20


@pytest.mark.parametrize(
    "row",
    ["m", {"model": "m", "shift": 1}, {"model": "mixture", "of": ["m", "normal"]}],
)
def test_a_vectorized_model_draws_the_same_samples(row):
    test = "\n@extend.statistic\ndef f(x, rng): return (x * np.arange(36).reshape(12, 3)).sum()"
    plain = "@extend.model\ndef m(rng, n, p): return rng.standard_normal((n, p)) / rng.gamma(3, size=(n, 1))"
    stacked = """
@extend.model(vectorized=True)
def m(rng, n, p): return rng.standard_normal((len(rng), n, p)) / rng.gamma(3, size=(len(rng), n, 1))"""
    keys = {"alternatives": {"a": row}, "tests": {"T": {"test": "f", "calibrate": "normal"}}}
    want, got = (block(model + test, **keys) for model in (plain, stacked))
    assert not got.failed.any() and not got.unrepeatable
    np.testing.assert_allclose(got.values, want.values, rtol=1e-10)
    np.testing.assert_array_equal(block(stacked + test, 1, 41, **keys).values[0], got.values[41])


@pytest.mark.parametrize(
    ("draw", "field", "message"),
    [
        ("rng[0].normal(size=(n, p))", "error", "not reals of shape (1, 12, 3)"),
        ("rng[0].normal(size=(len(rng), n, p))", "unrepeatable", "others in its stack"),
        ("np.random.normal(size=(len(rng), n, p))", "unrepeatable", "others in its stack"),
    ],
)
def test_a_mistake_in_a_vectorized_model_is_never_silent(draw, field, message):
    code = f"@extend.model(vectorized=True)\ndef m(rng, n, p): return {draw}"
    assert message in getattr(block(code, alternatives={"a": "m"}, tests={"R": "spherical"}), field)


@pytest.mark.parametrize(
    "draw",
    ["(lambda: rng.random())()", "[rng.random() for _ in 'a'][0]", "locals()['r' + 'ng'.lower()].random()"],
)
def test_a_function_gets_its_generator_however_it_reaches_it(draw):
    want = as_estimator("return rng.random()").values
    np.testing.assert_array_equal(as_estimator(f"return {draw}").values, want)
    assert np.unique(want[:, 0]).size == 60


def test_no_number_depends_on_the_size_of_a_batch(monkeypatch):
    code = """
@extend.model
def m(rng, n, p):
    x = rng.standard_normal((n, p))
    return x * (np.nan if x[0, 0] > 1.5 else 1)
@extend.test
def f(x, rng):
    x += 1
    return x.sum() + (np.random.random() if x[1, 0] > 2 else rng.random()), 0.5
"""
    tests = {"T": "f", "R": "spherical", "B": "bhep"}
    series = wanted(code, alternatives={"a": {"model": "m", "shift": 0.5}}, tests=tests)
    whole, _ = worker.compute(series, 0, 60)
    monkeypatch.setattr(batches, "_MAX_REPLICATIONS", 1)
    singly, _ = worker.compute(series, 17, 60)
    for one in series:
        assert 0 < whole[one].failed.sum() < 15 and "missing or infinite" in whole[one].error
        np.testing.assert_array_equal(whole[one].values[17:], singly[one].values)


@pytest.mark.parametrize("draw", ["rng.standard_normal(out=BUFFER)", "np.random.normal(size=(n, p))"])
def test_two_groups_of_one_users_model_are_independent(draw):
    code = f"""
BUFFER = np.empty((12, 3))
@extend.model
def m(rng, n, p): return {draw}
@extend.statistic(samples=2)
def f(x, y, rng): return (x - y).sum() / np.sqrt(2 * x.size)
"""
    groups = {"model": "groups", "of": ["m", "m"]}
    series = wanted(code, alternatives={"a": groups}, tests={"T": {"test": "f", "calibrate": groups}})
    (found,) = worker.compute(series, 0, 400)[0].values()
    assert not found.unrepeatable and abs(found.values.std() - 1) < 0.15


def test_a_generator_of_the_functions_own_is_flagged():
    code = "OWN = np.random.default_rng(1)\n@extend.model\ndef m(rng, n, p): return OWN.normal(size=(n, p))"
    found = block(code, alternatives={"a": "m"}, tests={"R": "spherical"})
    assert found.unrepeatable == f"{NOT_REPEATABLE} (m in p.py)"


def test_each_call_is_timed_but_the_first_is_left_out():
    code = """
import time
from functools import cache
start = cache(lambda: time.sleep(0.5))
@extend.test
def f(x, rng):
    start()
    time.sleep(0.002)
    return 0, 1
"""
    found = block(code, count=10, tests={"T": "f"})
    assert found.timed.tolist() == [False] + [True] * 9
    assert found.mean_seconds == pytest.approx(found.seconds[1:].mean()) and found.seconds.min() >= 0.002


def test_tests_that_share_work_are_timed_only_where_each_does_it_all():
    tests = {"A": {"test": "spherical", "weights": [1, 1, 1]}, "B": "bhep"}
    first, second = worker.compute(wanted("", tests=tests), 0, 1000)[0].values()
    assert first.timed.tolist() == second.timed.tolist() and 0 < first.timed.sum() < 500


def test_a_jobs_blocks_are_merged_and_nothing_changes(monkeypatch):
    files(p_py=HEAD + "@extend.test\ndef f(x, rng): return x[0, 0], np.nan if x[0, 0] > 1 else 0.5")
    study = STUDY | {"tests": {"T": "f", "R": "spherical"}}
    run(study)
    want = replications()
    for path in Path("results/store").rglob("*.npz"):
        path.unlink()
    monkeypatch.setattr(worker, "_MAX_BLOCK_REPLICATIONS", 7)
    run(study)
    assert len(list(Path("results/store").rglob("*.npz"))) == 2 and not missing(study)
    pd.testing.assert_frame_equal(replications(), want, check_exact=True)


def test_memory_does_not_grow_with_the_replications(monkeypatch):
    monkeypatch.setattr(worker, "_MAX_BLOCK_REPLICATIONS", 2000)
    monkeypatch.setattr("hdsim.simulate.store._MAX_MERGED_BYTES", 100_000)
    series = wanted("", tests={"R": "spherical"})
    peaks = []
    for count in (100, 10_000, 100_000):
        tracemalloc.start()
        worker.simulate(Store(Path(str(count))), series, 0, count)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
