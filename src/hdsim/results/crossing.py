"""Where a power curve crosses a target: a search, then a local probit fit. It knows nothing of samples."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from hdsim.config.searches import Axis, coarse_count
from hdsim.core.jit import Array
from hdsim.results.summary import Z95

# Powers are compared as probits. Near a power of 0.8, 0.1 is about three points.
_WING = 0.6  # how far to each side of the target the slope is measured
_NEAR = 0.25  # how far from the target the last look may be, beside its error
_REFINEMENTS = 4
_PRIOR = np.diag([10.0**-2, 10.0**-2, 0.3**-2])  # keeps the fit finite, and its curvature mild


class Point(NamedTuple):
    value: float
    hits: int
    trials: int
    plausible: Callable[[], Array]  # the hits under each plausible null

    def gap(self, power: float) -> float:
        """From a power to its rate, in standard errors."""
        return 2 * math.sqrt(self.trials) * (_arcsine(self) - math.asin(math.sqrt(power)))


class Solution(NamedTuple):
    value: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    note: str = ""


# Takes values with their numbers of replications. Leaves out those at which all failed.
Look = Callable[[Sequence[tuple[float, int]]], list[Point]]


def _arcsine(point: Point) -> float:
    return math.asin(math.sqrt((point.hits + 3 / 8) / (point.trials + 3 / 4)))


def _trends(points: list[Point]) -> tuple[float, float]:
    """The largest rise and the largest fall between two of the values, in standard errors."""
    rates, trials, values = np.array([(_arcsine(one), one.trials, one.value) for one in points]).T
    changes = 2 * (rates - rates[:, None]) / np.sqrt(1 / trials + 1 / trials[:, None])
    changes = changes[values > values[:, None]]
    return changes.max(initial=0), -changes.min(initial=0)


class Crossing:
    """Spends `replications` at the crossing, and at most twice as many on finding it and its slope."""

    def __init__(self, axis: Axis, power: float, replications: int, look: Look) -> None:
        self.axis, self.power, self.replications, self._look = axis, power, replications, look
        self.points: list[Point] = []
        self._beyond: list[Point] = []  # those past `end`
        self.spent, self.sign, self.end = 0, 1, axis.high  # `sign` is -1 if the power falls

    def solve(self) -> Solution:
        self.look([(value, coarse_count(self.replications)) for value in self.axis.grid()])
        if len(self.points) < 2:
            return Solution(note="the test failed at nearly every value tried")
        found = self._locate() if self._orient() else self._never()
        if min(_trends(self.points + self._beyond)) > 4:
            also = ". This is the first crossing, and there may be others" * (not math.isnan(found.value))
            return found._replace(
                note="; ".join(filter(None, [f"the power is not monotone{also}", found.note]))
            )
        return found

    def look(self, wanted: Sequence[tuple[float, int]]) -> None:
        self.spent += sum(count for _, count in wanted)
        self.points += self._look(wanted)

    def _orient(self) -> bool:
        """Choose the stretch to search and its direction. Returns whether it may hold a crossing."""
        rise, fall = _trends(self.points)
        gaps = np.array([one.gap(self.power) for one in self.points])
        self.sign = 1 if rise >= fall else -1
        if min(rise, fall) > 4:  # keep the first stretch that leads toward the target
            self.sign = -1 if gaps[0] > 0 else 1
            toward = self.sign * gaps
            last = int(np.argmax(toward >= min(0, toward.max())))
            while last + 1 < gaps.size and toward[last + 1] > toward[last]:
                last += 1
            last = max(last, 1)
            self.points, self._beyond = self.points[: last + 1], self.points[last + 1 :]
            self.end = self.points[-1].value
        return gaps.min() < 3 and gaps.max() > -3

    def _never(self) -> Solution:
        merged = self._merged()
        below = sum(one.gap(self.power) for one in merged) < 0
        # The nearest to the target, of those that are known well.
        best = (max if below else min)(
            merged, key=lambda one: _arcsine(one) + (0.5 - below) * 2 / one.trials**0.5
        )
        verb = "does not reach" if below else "stays above"
        return Solution(
            note=f"the power {verb} {self.power:g} between {self.axis.low:g} and {self.axis.high:g}. The "
            f"nearest found is {best.hits / best.trials:.2f}, at {best.value:g}"
        )

    def _merged(self) -> list[Point]:
        """One for each value, in order."""
        merged: dict[float, Point] = {}
        for one in sorted(self.points, key=lambda one: one.value):
            old = merged.get(one.value)
            merged[one.value] = (
                one._replace(hits=old.hits + one.hits, trials=old.trials + one.trials) if old else one
            )
        return list(merged.values())

    def _curve(self) -> tuple[Array, Array]:
        """Positions, and a monotone estimate there of how far the power is past the target."""
        values, hits, trials = np.array([one[:3] for one in self._merged()]).T
        rates = optimize.isotonic_regression(hits / trials, weights=trials, increasing=self.sign > 0).x
        return self.axis.position(values), self.sign * (special.ndtri(rates) - special.ndtri(self.power))

    def _window(self) -> tuple[float, float]:
        """Split the interval of the crossing until the curve is resolved. Gives a centre and a reach."""
        for stage in range(_REFINEMENTS + 1):
            u, past = self._curve()
            i = int(np.searchsorted(past, 0))
            if stage == _REFINEMENTS or i in (0, u.size) or past[i] - past[i - 1] < 2 * _WING:
                break
            inner = {self.axis.value(one, u[i] - u[i - 1]) for one in np.linspace(u[i - 1], u[i], 5)[1:-1]}
            if not (inner := inner - {one.value for one in self.points}):
                break
            self.look([(value, coarse_count(self.replications)) for value in sorted(inner)])
        # A flat stretch gets a slight slope, so that the curve can be inverted.
        past = np.clip(past, -2.5, 2.5) + np.linspace(-1e-6, 1e-6, u.size)
        left, centre, right = np.interp([-_WING, 0, _WING], past, u)
        sides = [
            side for side, level in ((centre - left, -past[0]), (right - centre, past[-1])) if level > _WING
        ]
        return centre, min(sides, default=max(centre - left, right - centre) or u[1] - u[0])

    def _locate(self) -> Solution:
        centre, reach = self._window()
        first, last = self.axis.position(np.array([self.axis.low, self.end]))
        wing, third = min(self.replications, 2 * self.replications - self.spent) // 4, self.replications // 3
        # Each round moves the centre and the wings to where the last fit puts them.
        for wings, middle in ((wing, 0), (wing, third), (0, self.replications - third)):
            reach = max(reach, self.axis.step(centre))
            wanted = [(centre - reach, wings), (centre, middle), (centre + reach, wings)]
            values = [(self.axis.value(np.clip(u, first, last), reach), count) for u, count in wanted]
            self.look([pair for pair in values if pair[1]])
            if wings:
                window = values[0][0], values[2][0]
            window = min(window[0], values[1][0]), max(window[1], values[1][0])
            fit = _Fit(
                [one for one in self.points if window[0] <= one.value <= window[1]], self, centre, reach
            )
            if wings:
                level, slope, _ = fit.coefficients
                slope = max(slope, _WING / 3)
                centre = np.clip(centre - reach * np.clip(level / slope, -2, 2), first, last)
                reach *= 1 if middle else max(_WING / slope, 1 / 3)
        u = np.linspace(max(first, centre - 2 * reach), min(last, centre + 2 * reach), 4001)
        return self._solution(u, *fit.band(u))

    def _solution(self, u: Array, past: Array, error: Array) -> Solution:
        merged = self._merged()
        gaps = [(self.sign * one.gap(self.power), one.value) for one in merged]
        # What the rates show by themselves, whatever the shape of the curve.
        high = min((value for gap, value in gaps if gap > 2.5), default=math.inf)
        low = max((value for gap, value in gaps if gap < -2.5 and value < high), default=-math.inf)
        crosses, final = np.flatnonzero((past[:-1] < 0) & (past[1:] >= 0)), self.points[-1]
        if not crosses.size and math.isinf(high - low):
            return self._never()
        i = crosses[0] + 1 if crosses.size else int(np.argmin(np.abs(past)))
        value, note = self.axis.at(u[i]), ""
        width = (
            math.sqrt(self.power * (1 - self.power)) / math.exp(-(special.ndtri(self.power) ** 2) / 2) * 2.5
        )
        if crosses.size and abs(final.gap(self.power)) < 3 + _NEAR * math.sqrt(final.trials) / width:
            below, above = np.flatnonzero(past[:i] + error[:i] < 0), i + np.flatnonzero(past[i:] > error[i:])
            low = self.axis.at(u[below[-1]]) if below.size else min(low, self.axis.at(u[0]))
            high = self.axis.at(u[above[0]]) if above.size else max(high, self.axis.at(u[-1]))
        else:
            value = min(max(value, low), high)
            if not (self.axis.whole and high - low <= 2):
                note = "the power jumps, or changes too fast for this range. The interval only brackets it"
        if math.isinf(high - low):
            note = "the interval reaches past an end of the range. Widen it, or raise replications"
        if self.axis.whole:  # the nearest whole value that has the power
            rounded = np.sort(self.sign * np.array([low, value, high])) + np.array([1e-9, 0, -1e-9])
            rounded = np.ceil(rounded)
            low, value, high = np.sort(self.sign * np.maximum(rounded, rounded[0])).tolist()
        return Solution(value, low, high, note)


class _Fit:
    """A quadratic probit curve, for how far the power is past the target."""

    def __init__(self, points: list[Point], of: Crossing, centre: float, reach: float) -> None:
        self.points, self.of, self.centre, self.reach = points, of, centre, reach
        values, hits, self.trials = np.array([one[:3] for one in points]).reshape(-1, 3).T
        self.design = self._design(of.axis.position(values))
        self.coefficients, self.covariance = self._maximise(hits)

    def _design(self, u: Array) -> Array:
        return np.vander((u - self.centre) / self.reach, 3, increasing=True)

    def _maximise(self, hits: Array) -> tuple[Array, Array]:
        """Newton's method, on a log-likelihood that is concave."""
        sign, beta = self.of.sign, np.zeros(3)
        for _ in range(50):
            eta = special.ndtri(self.of.power) + sign * self.design @ beta
            up, down = (
                np.exp(-eta * eta / 2 - special.log_ndtr(s * eta)) / math.sqrt(2 * math.pi) for s in (1, -1)
            )
            misses = self.trials - hits
            weights = hits * up * (up + eta) + misses * down * (down - eta)
            covariance = np.linalg.inv(self.design.T * weights @ self.design + _PRIOR)
            step = covariance @ (sign * self.design.T @ (hits * up - misses * down) - _PRIOR @ beta)
            beta = beta + step
            if np.abs(step).max() < 1e-9:
                break
        return beta, covariance

    def band(self, u: Array) -> tuple[Array, Array]:
        """The curve and the half-width of its 95% band, with the error of any simulated null."""
        covariance, design = self.covariance, self._design(u)
        if self.points and (others := np.array([one.plausible() for one in self.points]).T).size:
            covariance = covariance + np.cov([self._maximise(hits)[0] for hits in others], rowvar=False)
        return design @ self.coefficients, Z95 * np.sqrt(np.sum(design @ covariance * design, axis=1))
