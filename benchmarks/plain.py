"""The methods in plain vectorised NumPy and SciPy: the benchmarks' baseline and the tests' oracle.

It shares no code with hdsim, and follows the textbook formulas, so it overflows where they do.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special, stats

Array = NDArray[np.float64]


def unit(x: Array) -> Array:
    return x / np.linalg.norm(x, axis=1, keepdims=True)


def dimension(k: int, p: int) -> float:
    return special.comb(p + k - 3, p - 2) + special.comb(p + k - 2, p - 2)


def sobolev(x: Array, weights: list[float]) -> float:
    (n, p), u = x.shape, unit(x)
    if len(weights) == 1:
        return p / n * (np.sum(u.sum(axis=0) ** 2) - n) / np.sqrt(2 * p)
    t = (u @ u.T)[np.triu_indices(n, 1)]
    previous, current, total, variance = np.ones_like(t), t, 0.0, 0.0
    for k, v in enumerate(weights, start=1):
        total += v**2 * dimension(k, p) * current.sum()
        variance += 2 * v**4 * dimension(k, p)
        if k < len(weights):
            previous, current = current, ((2 * k + p - 2) * t * current - k * previous) / (k + p - 2)
    return 2 / n * total / np.sqrt(variance)


def sobolev_mean(n: int, p: int, weights: list[float], kappa: float) -> float:
    """The exact mean of z under von Mises-Fisher. The Bessel ratios are written with 0F1 to stay in range."""
    k, v, order = np.arange(1, len(weights) + 1), np.array(weights, dtype=float), p / 2
    series = special.hyp0f1(order + k, kappa**2 / 4) / special.hyp0f1(order, kappa**2 / 4)
    ratios, sizes = (kappa / 2) ** k / special.poch(order, k) * series, dimension(k, p)
    return (n - 1) * np.sum(v**2 * sizes * ratios**2) / np.sqrt(2 * np.sum(v**4 * sizes))


def bhep(x: Array) -> float:
    n, p = x.shape
    a2, r2 = 1 / p, np.sum(x**2, axis=1)
    pairs = np.exp(-a2 * (r2[:, None] + r2 - 2 * x @ x.T) / 2).sum() / n
    single = np.exp(-a2 * r2 / (2 * (1 + a2))).sum()
    return pairs - 2 * (1 + a2) ** (-p / 2) * single + n * (1 + 2 * a2) ** (-p / 2)


def anderson_darling(cdf: Array, sf: Array) -> Array:
    n = cdf.shape[-1]
    i = np.arange(1, n + 1)
    return -n - np.mean((2 * i - 1) * np.log(cdf) + (2 * (n - i) + 1) * np.log(sf), axis=-1)


def student_fit(r2: Array, p: int, start: float = 5.0) -> Array:
    """ν for each row of squared radii, by Newton's method in log ν. Light tails give the normal limit."""
    df = np.where(np.mean((r2 - p) ** 2, axis=1) > 2 * p, min(start, 100.0 * p), np.inf)
    active = np.flatnonzero(np.isfinite(df))
    for _ in range(200):
        v, r = df[active], r2[active]
        inverse = 1 / (v[:, None] + r)
        score = np.mean((r - p) * inverse - np.log1p(r / v[:, None]), axis=1)
        score += special.digamma((p + v) / 2) - special.digamma(v / 2)
        slope = np.mean((r / v[:, None] - (r - p) * inverse) * inverse, axis=1)
        slope += (special.polygamma(1, (p + v) / 2) - special.polygamma(1, v / 2)) / 2
        step = np.clip(np.where(slope < 0, -score / (v * slope), np.sign(score)), -0.7, 0.7)
        df[active] = v * np.exp(step)
        active = active[(np.abs(step) > 1e-6) & (df[active] < 1e6 * p)]
        if not active.size:
            break
    return df


def student_statistic(r2: Array, p: int, df: Array) -> Array:
    r2, df = np.sort(r2), np.minimum(df, 1e12)[:, None]
    return anderson_darling(special.fdtr(p, df, r2 / p), special.fdtrc(p, df, r2 / p))


def student_bootstrap(rng: Generator, n: int, p: int, df: float, count: int) -> Array:
    r2 = p * rng.f(p, min(df, 1e12), (count, n))
    return student_statistic(r2, p, student_fit(r2, p, df))


def gamma_fit(r: Array) -> tuple[Array, Array]:
    mean = r.mean(axis=1)
    s = np.log(mean) - np.log(r).mean(axis=1)
    k = (3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
    for _ in range(5):
        k -= (np.log(k) - special.digamma(k) - s) / (1 / k - special.polygamma(1, k))
    return k, mean / k


def gamma_statistic(r: Array) -> Array:
    shape, scale = gamma_fit(r)
    z = np.sort(r) / scale[:, None]
    return anderson_darling(special.gammainc(shape[:, None], z), special.gammaincc(shape[:, None], z))


def gamma_bootstrap(rng: Generator, n: int, shape: float, count: int) -> Array:
    return gamma_statistic(rng.gamma(shape, size=(count, n)))


def vmf(rng: Generator, n: int, p: int, kappa: float, mean: Array | None = None) -> Array:
    """Wood's sampler. SciPy's would also form a p × p rotation."""
    m = p - 1
    b = m / (2 * kappa + np.sqrt(4 * kappa**2 + m**2))
    x0, w = (1 - b) / (1 + b), np.empty(0)
    while w.size < n:
        z = rng.beta(m / 2, m / 2, n)
        t = (1 - (1 + b) * z) / (1 - (1 - b) * z)
        w = np.append(
            w, t[kappa * (t - x0) + m * np.log((1 - x0 * t) / (1 - x0**2)) >= np.log(rng.random(n))]
        )
    x = np.column_stack([w[:n], np.sqrt(1 - w[:n, None] ** 2) * unit(rng.standard_normal((n, m)))])
    if mean is None:
        return x
    mirror = mean - np.eye(1, p)[0]
    return x - 2 * np.outer(x @ mirror, mirror) / (mirror @ mirror)


def stable_factor(rng: Generator, n: int, beta: float) -> Array:
    """√W."""
    scale = 2 * np.cos(np.pi * beta / 4) ** (2 / beta)
    return np.sqrt(stats.levy_stable.rvs(beta / 2, 1, scale=scale, size=n, random_state=rng))


def radii(rng: Generator, n: int, p: int, law: dict[str, Any]) -> Array:
    draws = {
        "chi": lambda: np.sqrt(rng.chisquare(law["df"], n)),
        "chisq": lambda: rng.chisquare(law["df"], n),
        "student": lambda: np.sqrt(p * rng.f(p, law["df"], n)),
        "gamma": lambda: rng.gamma(law["shape"], law["scale"], n),
        "abs_t": lambda: np.abs(rng.standard_t(law["df"], n)),
        "abs_cauchy": lambda: np.abs(law["loc"] + law["scale"] * rng.standard_cauchy(n)),
        "sqrt_stable": lambda: stable_factor(rng, n, law["beta"]),
    }
    return draws[law["_name"]]()


def sample(rng: Generator, n: int, p: int, model: dict[str, Any]) -> Array:
    """The paper's models, from their specs, in all p columns."""
    name = model["_name"]
    if name == "uniform":
        return unit(rng.standard_normal((n, p)))
    if name in ("vmf", "integrated_vmf"):
        mean = unit(rng.standard_normal((1, p)))[0] if name == "integrated_vmf" else None
        x = vmf(rng, n, p, model["kappa"], mean)
        return x * radii(rng, n, p, model["radius"])[:, None] if "radius" in model else x

    x, scale = rng.standard_normal((n, p)), model.get("scale", {"_name": None})
    if scale["_name"] == "scalar":
        x *= np.sqrt(scale["value"])
    elif scale["_name"] == "diagonal":
        variances = np.repeat(scale["values"], [*scale["counts"], p - sum(scale["counts"])])
        x *= np.sqrt(variances / variances.mean())
    elif scale["_name"] == "equicorrelated":
        x = np.sqrt(1 - scale["rho"]) * x + np.sqrt(scale["rho"]) * rng.standard_normal((n, 1))
    if "slant" in model:
        x *= np.sign(x[:, : len(model["slant"])] @ model["slant"] - rng.standard_normal(n))[:, None]
    if name == "dmn":
        c = model["rho"] ** np.arange(1, p + 1)
        z = x @ c + np.sqrt(1 - c @ c) * rng.standard_normal(n)
        x = unit(x) * np.sqrt(special.chdtri(p, special.ndtr(-z)))[:, None]
    if "df" in model:
        x /= np.sqrt(rng.chisquare(model["df"], (n, 1)) / model["df"])
    if name == "stable":
        x *= stable_factor(rng, n, model["beta"])[:, None]
    return x * radii(rng, n, p, model["times"])[:, None] if "times" in model else x


def radial(rng: Generator, x: Array, family: dict[str, Any], resamples: int) -> float:
    """A for a simple null, and the bootstrap p-value for a composite one."""
    (n, p), r2 = x.shape, np.sort(np.sum(x**2, axis=1))[None]
    if family["_name"] == "normal":
        return anderson_darling(special.chdtr(p, r2), special.chdtrc(p, r2))[0]
    if family["_name"] == "gamma":
        r = np.sqrt(r2)
        return np.mean(gamma_bootstrap(rng, n, gamma_fit(r)[0][0], resamples) > gamma_statistic(r))
    if family["_name"] == "stable":  # the paper's β = 1 is Student's law with ν = 1
        return student_statistic(r2, p, np.ones(1))[0]
    if "df" in family:
        return student_statistic(r2, p, np.array([family["df"]]))[0]
    df = student_fit(r2, p)
    return np.mean(student_bootstrap(rng, n, p, df[0], resamples) > student_statistic(r2, p, df))
