"""Resampling on several threads."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import hdsim
from hdsim import extend
from hdsim.core import threads
from hdsim.core.cost import Cost
from hdsim.core.draws import isotropic_normals
from hdsim.core.sample import Sample
from hdsim.simulate.calls import listening
from hdsim.stats.tests.bhep import bhep
from hdsim.stats.tests.sobolev import sobolev

X = np.random.default_rng(1).standard_t(30, size=(40, 60))
LONG = Cost(1e9)
pytestmark = pytest.mark.filterwarnings("ignore:the .* p-value")
CALLS = {
    "normality": lambda rng: hdsim.normality_test(X, n_resamples=299, rng=rng),
    "estimate": lambda rng: hdsim.spherical_symmetry_test(X, center="estimate", n_resamples=499, rng=rng),
    "montecarlo": lambda rng: hdsim.combined_test(X, method="montecarlo", n_resamples=299, rng=rng),
    "bhep": lambda rng: hdsim.bhep_test(X[:, :5], n_resamples=299, rng=rng),
    "series": lambda rng: hdsim.gof_test(X, "gamma", n_resamples=1999, rng=rng),
    "direct": lambda rng: hdsim.gof_test(X[:10], "gamma", n_resamples=1999, rng=rng),
}


@pytest.fixture
def pools(monkeypatch):
    """Four cores, which even the shortest steps use. Lists the threads of each pool that is started."""
    started, real = [], threads.ThreadPoolExecutor
    monkeypatch.setattr(threads, "thread_count", lambda: 4)
    monkeypatch.setattr(threads, "SHORTEST_STEP", 1)
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda count: started.append(count) or real(count))
    return started


@pytest.mark.parametrize("name", CALLS)
def test_threads_change_no_number_and_a_worker_uses_none(name, pools):
    first, second = np.random.default_rng(1), np.random.default_rng(1)
    with listening():
        expected = CALLS[name](first)
    assert not pools
    assert CALLS[name](second) == expected and pools == [4]
    assert first.random() == second.random()


@pytest.mark.parametrize("p", [5, 500])
def test_a_null_is_that_of_a_plain_loop(p, pools):
    rng = np.random.default_rng(2)
    (measure,) = bhep(20, p).measures
    plain = [measure.compute(Sample(isotropic_normals(rng, 20, p, 0), p=p)) for _ in range(200)]
    assert bhep(20, p).nulls[0].simulate(200, np.random.default_rng(2)).tolist() == sorted(plain)


def test_a_users_code_stays_on_the_calling_thread(pools):
    seen = set()

    def kernel(t):
        seen.add(threading.current_thread())
        return np.exp(t)

    def fit(radii, p):
        seen.add(threading.current_thread())
        return {"size": np.sqrt(np.mean(radii**2) / p)}

    family = extend.family(fit=fit)(lambda p, size: stats.chi(p, scale=size))
    hdsim.gof_test(X, family, weights=kernel, method="montecarlo", n_resamples=99, rng=1)
    hdsim.spherical_symmetry_test(X, center="estimate", weights=kernel, n_resamples=99, rng=1)
    assert seen == {threading.current_thread()}


def test_large_tasks_get_fewer_threads(pools):
    threads.gather([lambda: np.zeros(1)] * 3, 3, Cost(1e9, threads._MAX_FLOATS / 2))
    assert pools == [2]


def test_an_error_stops_the_run(pools):
    tasks = iter([lambda: np.zeros(1)] + [lambda: np.zeros(-1)] * 999)
    with pytest.raises(ValueError, match="negative"):
        threads.gather(tasks, 1000, LONG)
    assert len(list(tasks)) > 900


def test_the_usual_variable_limits_the_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.thread_count() == 1


def test_only_long_runs_show_progress(monkeypatch, capsys):
    tasks = [lambda: np.zeros(10)] * 5
    threads.gather(tasks, 50, LONG)
    monkeypatch.setattr(threads, "QUIET_SECONDS", 0)
    with listening():
        threads.gather(tasks, 50, LONG)
    assert not capsys.readouterr().err
    threads.gather(tasks, 50, LONG)
    assert capsys.readouterr().err.startswith("20 of 50 resamples")


@pytest.mark.parametrize(("n", "p"), [(100, 3), (2, 2), (64, 64)])
def test_a_stack_of_null_samples_gives_what_they_give_one_by_one(n, p):
    (null,) = sobolev(n, p, method="montecarlo").nulls
    single = replace(null, measure=replace(null.measure, stacked=None))
    stacked, each = (one.simulate(150, np.random.default_rng(1)) for one in (null, single))
    assert null.measure.stacked and stacked == pytest.approx(each, abs=1e-11)


def test_bhep_has_the_same_bits_wherever_its_arrays_lie():
    (measure,) = bhep(20, 500).measures
    rng, clutter = np.random.default_rng(0), []
    for _ in range(20):
        rows, values = isotropic_normals(rng, 20, 500, 0), set()
        for size in rng.integers(1, 30, 200):
            clutter = [*clutter[-50:], np.empty(size)]
            values.add(measure.compute(Sample(rows.copy(), p=500)))
        assert len(values) == 1
