"""The registry of tests. A line here puts a test in the library, configs, the schema and `hdsim test`."""

from hdsim.stats.base import TESTS as TESTS
from hdsim.stats.bhep import bhep_test as bhep_test
from hdsim.stats.combined import combined_test as combined_test
from hdsim.stats.gof import gof_test as gof_test
from hdsim.stats.ks import inner_product_ks_test as inner_product_ks_test
from hdsim.stats.normality import normality_test as normality_test
from hdsim.stats.packing import packing_test as packing_test
from hdsim.stats.projections import projections_test as projections_test
from hdsim.stats.rotational import rotational_symmetry_test as rotational_symmetry_test
from hdsim.stats.uniformity import spherical_symmetry_test as spherical_symmetry_test
from hdsim.stats.uniformity import uniformity_test as uniformity_test
