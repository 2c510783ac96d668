import warnings

from hdsim import extend


@extend.model
def shifted(rng, n, p):
    x = rng.standard_normal((n, p)) + 0.2
    if x[0, 0] > 1:
        warnings.warn("far out", stacklevel=1)
    return x
