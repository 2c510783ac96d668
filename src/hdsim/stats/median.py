"""A sample about its spatial median."""

import numpy as np

from hdsim.core.checks import RowError
from hdsim.core.jit import Array, jit_sum
from hdsim.core.sample import Sample

NEAREST = 4  # this many rows share the largest weight, which keeps the centre off any one of them


def is_biased(n: int, p: int, crowding: float = 1.0) -> bool:
    """Whether centring moves Bingham's z enough to be worth a pass over all pairs."""
    return 8 * p * crowding**2 >= n


class Centred(Sample):
    """A sample about its spatial median m = Σ w_i x_i, with the bias of its inner products removed.

    With orthogonal points at radii R_i about the true centre, (x_i − m)·(x_j − m) is S − w_i R_i² − w_j R_j²,
    where S = Σ w_i² R_i². In high dimension that outweighs the true products, and the null law would hang
    on the last digits of the estimated radii.
    """

    def __init__(self, x: Array, p: int, adjusted: bool | None = None) -> None:
        rows, self.radii2, self._offsets, w = _centre(x)
        self.crowding = len(x) * float(w @ w)  # 1 for equal radii, and large if some rows are close to m
        self.adjusted = is_biased(len(x), p, self.crowding) if adjusted is None else adjusted
        super().__init__(rows, p=p)
        if not self.norms2.all():
            raise RowError(
                int(np.argmin(self.norms2)), "lies at the estimated centre, so it has no direction"
            )

    def _products(self, left: slice, right: slice) -> Array:
        gram = super()._products(left, right)
        if self.adjusted:
            _correct(gram, self._offsets[left], self._offsets[right], self.norms2[left], self.norms2[right])
        return gram


@jit_sum
def _correct(gram: Array, left: Array, right: Array, left_norms2: Array, right_norms2: Array) -> None:
    """In place. Cosines stay short of ±1, where some kernels are infinite."""
    for i in range(gram.shape[0]):
        for j in range(gram.shape[1]):
            most = 0.9999 * np.sqrt(left_norms2[i] * right_norms2[j])
            gram[i, j] = min(most, max(-most, gram[i, j] + left[i] + right[j]))


@jit_sum
def _centre(x: Array) -> tuple[Array, Array, Array, Array]:
    """By Weiszfeld's iteration: the rows about m, estimates of R_i² and of w_i R_i² − S/2, and w."""
    n, columns = x.shape
    w, y, distances2 = np.full(n, 1 / n), np.empty_like(x), np.empty(n)
    for step in range(200):
        m = w @ x
        for i in range(n):
            total = 0.0
            for j in range(columns):
                y[i, j] = x[i, j] - m[j]
                total += y[i, j] ** 2
            distances2[i] = total
        least = max(np.partition(distances2, NEAREST - 1)[NEAREST - 1], 1e-280)
        following = 1 / np.sqrt(np.maximum(distances2, least))
        following /= following.sum()
        if step == 199 or np.abs(w / following - 1).max() < 0.003:
            break
        w = following
    a = 1 / (1 - 2 * w)
    s = np.sum(w * w * a * distances2) / (1 + np.sum(w * w * a))
    return y, np.maximum((distances2 - s) * a, 1e-4 * distances2), (w * distances2 - s / 2) * a, w
