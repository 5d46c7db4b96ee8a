"""Make up the depths, lengths and removals of the default example. `build_default.py` calls it."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from pelagrid.models import LifeHistory

# Each tag's first day, longitude and latitude.
TAGS = {
    "made-up-1": ("2019-03-04", -52, -38),
    "made-up-2": ("2020-04-18", 14, -33),
    "made-up-4": ("2022-01-22", 16, -38),
}
HOURS_A_TAG = 7 * 24
ANIMALS_MET = 2_000
CLASS_CM = 5
REMOVALS_BY_YEAR = {1975: 55_000, 1985: 50_000, 2000: 28_000, 2012: 15_000, 2022: 11_000}


def depths(random: np.random.Generator) -> pd.DataFrame:
    """Hourly readings: deep by day and shallow by night."""
    records = []
    for animal, (start, lon, lat) in TAGS.items():
        time = pd.date_range(start, periods=HOURS_A_TAG, freq="h")
        solar_hour = time.hour.to_numpy() + lon / 15
        daylight = expit(6 * np.cos((solar_hour - 12) * np.pi / 12) + 1)
        depth = (55 + 190 * daylight) * random.lognormal(sigma=0.5, size=len(time))
        place = {
            "individual": animal,
            "time": time.strftime("%Y-%m-%dT%H:%MZ"),
            "lon": lon,
            "lat": lat,
        }
        records.append(pd.DataFrame(place | {"depth": depth.round().astype(int)}))
    return pd.concat(records)


def lengths(random: np.random.Generator, *, rise_cm: float, fall_cm: float) -> pd.DataFrame:
    """Animals of the example's own life history, caught by gear with a dome-shaped selectivity."""
    text = (Path(__file__).with_name("default") / "assessment.toml").read_text(encoding="utf-8")
    (stock,) = tomllib.loads(text)["stocks"].values()
    life, samples = LifeHistory(**stock["life_history"]), []
    for sex in ("female", "male"):
        ages = life.stable_lengths(sex=sex)
        length = random.choice(ages["length_cm"], ANIMALS_MET, p=ages["share"])
        length *= random.normal(1, 0.1, ANIMALS_MET)
        chance = expit((length - rise_cm) / 6) * expit((fall_cm - length) / 12)
        caught = length[random.random(ANIMALS_MET) < chance]
        midpoints = (caught // CLASS_CM + 0.5) * CLASS_CM
        samples.append(pd.DataFrame({"sex": sex[0].upper(), "length_cm": midpoints}))
    return pd.concat(samples).value_counts().sort_index().reset_index()


def removals(random: np.random.Generator) -> pd.DataFrame:
    """Animals killed in a fishery that began large and shrank with the stock."""
    known, amounts = list(REMOVALS_BY_YEAR), list(REMOVALS_BY_YEAR.values())
    years = np.arange(known[0], known[-1] + 1)
    animals = np.interp(years, known, amounts) * random.lognormal(sigma=0.15, size=len(years))
    return pd.DataFrame({"year": years, "removals": animals.round(-1).astype(int)})
