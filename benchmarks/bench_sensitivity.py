"""The sensitivity run on the southern porbeagle case, against one availability run."""

from collections.abc import Iterator
from functools import partial

from bench_cold import SOUTH
from measure import DATA, PELAGRID, Finding, cold, race, versus

import pelagrid as pg

NEEDS_REAL_FILES = True


def findings() -> Iterator[Finding]:
    every, one = cold(
        [*PELAGRID, "sensitivity", *SOUTH], [*PELAGRID, "availability", *SOUTH], rounds=3
    )
    assert all("0.937186" in run.output for run in (every, one)), "the figures in use differ"
    work = "southern porbeagle sensitivity, against one availability run"
    detail = f"commands: {versus(every.seconds, one.seconds)}"
    yield Finding(work, detail, every.seconds / one.seconds, "times the time", at_most=5)

    (every_time, _), (one_time, _) = race(
        partial(south, pg.sensitivity), partial(south, pg.availability)
    )
    detail = f"in Python, with reading: {versus(every_time, one_time)}"
    yield Finding("the same", detail, every_time / one_time, "times the time", at_most=5)


def south(job):
    shape = pg.read_range(DATA / "ranges" / "porbeagle.zip")
    effort = pg.read_effort(DATA / "effort" / "EFFDIS_LL2000-22.csv").select(years="2010-2018")
    return job(shape, effort, area=(-70, -60, 20, 5))
