"""Incidental Catch Model.

A made-up stock's abundance under four levels of future removals.
"""

from pelagrid import models

removals = {2015: 9000, 2016: 14000, 2017: 12000, 2018: 6000, 2019: 2500, 2020: 900}
life = models.LifeTable(mortality=0.2, fecundity=[0, 0, 0, 0, 1, 1, 1, 1, 1, 1])

models.icm(removals, life, terminal=(8_000, 30_000), levels=[0, 500, 1000, 2000]).plot()
