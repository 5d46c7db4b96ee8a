"""Life tables, natural mortality and the growth rate of a population."""

from pelagrid.models.life.history import LifeHistory
from pelagrid.models.life.simulation import LifeSimulation
from pelagrid.models.life.table import LifeTable

__all__ = ["LifeHistory", "LifeSimulation", "LifeTable"]
