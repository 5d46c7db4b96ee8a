"""Risk models that take availability to a verdict on the stock. They load no geospatial library."""

from pelagrid.models.depths import Depths, read_depths
from pelagrid.models.encounterability import Encounterability, encounterability
from pelagrid.models.life.aggregated import aggregated_r_max
from pelagrid.models.life.history import LifeHistory
from pelagrid.models.life.mortality import natural_mortality
from pelagrid.models.life.table import LifeTable
from pelagrid.models.reference import limit_and_target, reference_points

__all__ = [
    "Depths",
    "Encounterability",
    "LifeHistory",
    "LifeTable",
    "aggregated_r_max",
    "encounterability",
    "limit_and_target",
    "natural_mortality",
    "read_depths",
    "reference_points",
]
