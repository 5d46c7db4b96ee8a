"""r_max from four numbers, without an age structure."""

import numpy as np
import pandas as pd

from pelagrid.errors import InputError
from pelagrid.models.checks import POSITIVE, number, whole
from pelagrid.models.life.vitals import OLDEST_AGE


def aggregated_r_max(
    *, first_breeding_age: int, max_age: int, mortality: float, fecundity: float
) -> pd.DataFrame:
    """The highest yearly rate of population growth, from four traits and no life table.

    Parameters
    ----------
    first_breeding_age
        The age in years at which females first give birth.
    max_age
        The last age that they reach. Only Eberhardt's method uses it.
    mortality
        Natural mortality a year, the same at all ages.
    fecundity
        The daughters that a breeding female has in a year. The demographic invariant method
        does not use it, and is always positive.

    Returns
    -------
    DataFrame
        The `r_max` of each `method`: "eberhardt", "skalski" and "demographic-invariant".
    """
    from scipy.optimize import brentq
    from scipy.special import logsumexp

    first = whole("first_breeding_age", first_breeding_age, least=1, most=OLDEST_AGE)
    last = whole("max_age", max_age, most=OLDEST_AGE)
    if last < first:
        raise InputError(f"max_age is {last}, so nobody lives to first breed at {first}.")
    m = number("mortality", mortality, POSITIVE)
    log_births = np.log(number("fecundity", fecundity, POSITIVE))
    ages = np.arange(first, last + 1)
    # The first two are solved for z = r + M. Dividing Eberhardt's equation by 1 − exp(−z) leaves
    # a sum over the breeding ages, and removes its false root at z = 0.
    reach = abs(log_births) + np.log(len(ages)) + 1
    eberhardt = brentq(lambda z: logsumexp(log_births - z * ages), -reach, reach)
    skalski = brentq(lambda z: np.exp(log_births - z * first) + np.expm1(-z), 0, reach)
    invariant = brentq(lambda r: r * (first - np.exp(-r - m) / np.expm1(-r - m)) - 1, 0, 2)
    rates = {"eberhardt": eberhardt - m, "skalski": skalski - m, "demographic-invariant": invariant}
    return pd.DataFrame({"method": list(rates), "r_max": list(rates.values())})
