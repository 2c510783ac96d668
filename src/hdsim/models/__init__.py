"""The samplers. Knows nothing of tests.

A model is a function of (n, p, parameters) that checks the parameters and returns a `Model`.
"""

from collections.abc import Callable

from hdsim.models import elliptical, spherical
from hdsim.models.base import Model

MODELS: dict[str, Callable[..., Model]] = {
    "normal": elliptical.normal,
    "student": elliptical.student,
    "skew_t": elliptical.skew_t,
    "stable": elliptical.stable,
    "dmn": elliptical.dmn,
    "iid": elliptical.iid,
    "uniform": spherical.uniform,
    "vmf": spherical.vmf,
    "integrated_vmf": spherical.integrated_vmf,
    "tangent_vmf": spherical.tangent_vmf,
    "integrated_tangent_vmf": spherical.integrated_tangent_vmf,
}
