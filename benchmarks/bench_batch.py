"""500 made-up ranges of 20,000 vertices that follow coasts, at 0.5°, on one worker and on two.

Method: a range is a band of sea along a seeded stretch of the bundled coast, with its islands as
holes, and with its longest edges halved until it has exactly 20,000 vertices. Each of 50 such
outlines is used once as it is, and nine times moved by up to 0.05°, so that its coast keeps
crossing the mask's as one from another source does. The whole command is timed in a new process,
from a GeoPackage and a CSV of 100,000 made-up positions to the table. Memory is the highest sum of
the resident sizes of the command and its workers, sampled twice a second.

Baseline: the same command with one worker; and with a tenth of the species, or of the vertices.
"""

import subprocess
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import shapely
from measure import PELAGRID, Finding, Process, versus

from pelagrid.geo.land import bundled_land

NEEDS_REAL_FILES = False
OUTLINES, COPIES, VERTICES = 50, 10, 20_000


def findings() -> Iterator[Finding]:
    random = np.random.default_rng(0)
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_effort(folder / "effort.csv", random)
        shapes = made_up_ranges(OUTLINES, COPIES, random)
        one_of_each = [shapes[n * COPIES + n % COPIES] for n in range(OUTLINES)]
        every = write_ranges(folder / "every.gpkg", shapes)
        tenth = write_ranges(folder / "tenth.gpkg", one_of_each)
        few = one_of_each[:COPIES]
        plain = write_ranges(folder / "plain.gpkg", few)
        dense = write_ranges(folder / "dense.gpkg", [densified(s, 10 * VERTICES) for s in few])
        del shapes
        one, two = run(every, 1), run(every, 2)
        fewer, coarse, fine = run(tenth, 1), run(plain, 1), run(dense, 1)

    assert one.output == two.output, "the tables of one worker and of two differ"
    assert "note" not in one.output.partition("\n")[0], "a range has no figures"
    np.testing.assert_allclose(type1(fine), type1(coarse), atol=1e-7)
    work = f"{OUTLINES * COPIES} made-up ranges of {VERTICES:,} vertices at 0.5°"
    detail = f"two workers and one: {versus(two.seconds, one.seconds)}"
    yield Finding(work, detail, one.seconds / two.seconds, "times as fast", at_least=1.7)
    yield Finding("the same", "memory, one worker", one.megabytes, "MB", at_most=2000)
    yield Finding("the same", "memory, two workers and parent", two.megabytes, "MB", at_most=2000)
    for what, more, less in (("species", one, fewer), ("vertices, in 10 ranges", fine, coarse)):
        detail, ratio = versus(more.seconds, less.seconds), more.seconds / less.seconds
        yield Finding(f"ten times the {what}", detail, ratio, "times the time", at_most=12)


def run(ranges: Path, workers: int) -> Process:
    command = [*PELAGRID, "availability", "--range", ranges, "--workers", workers]
    command += ["--effort", ranges.with_name("effort.csv"), "--area", "globe"]
    command += ["--resolution", 0.5, "--format", "csv"]
    table, notes = ranges.with_name("table.csv"), ranges.with_name("notes.txt")
    with table.open("wb") as out, notes.open("wb") as err:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, command)), stdout=out, stderr=err)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=0.5)
        seconds = time.perf_counter() - start
    if process.returncode:
        raise subprocess.SubprocessError(notes.read_text(encoding="utf-8"))
    return Process(seconds, peak / 1e6, table.read_text(encoding="utf-8"))


def type1(process: Process) -> list[float]:
    header, *rows = (line.split(",") for line in process.output.splitlines())
    return [float(row[header.index("type1")]) for row in rows]


def made_up_ranges(outlines: int, copies: int, random: np.random.Generator) -> list:
    land = shapely.get_parts(shapely.union_all(bundled_land().pieces(-175, -60, 175, 80)))
    coasts = [shapely.get_coordinates(ring) for ring in shapely.get_exterior_ring(land)]
    coasts = [coast for coast in coasts if len(coast) > VERTICES]
    tree, shapes = shapely.STRtree(land), []
    for _ in range(outlines):
        shape = densified(
            coastal_band(coasts[random.integers(len(coasts))], tree, random), VERTICES
        )
        shifts = [(0, 0), *random.uniform(-0.05, 0.05, (copies - 1, 2))]
        shapes += [shapely.transform(shape, lambda xy, by=shift: xy + by) for shift in shifts]
    return shapes


def coastal_band(coast: np.ndarray, land: shapely.STRtree, random: np.random.Generator):
    """The sea near a stretch of coast, which is cut back until few enough vertices are left."""
    coast = np.roll(coast, random.integers(len(coast)), axis=0)
    width, length = random.uniform(1, 4), VERTICES * 3 // 4
    while True:
        band = shapely.LineString(coast[:length:25]).buffer(width, quad_segs=4)
        near = land.geometries[land.query(band, predicate="intersects")]
        sea = band.difference(shapely.multipolygons(near))
        if (vertices := shapely.get_num_coordinates(sea)) <= VERTICES:
            return shapely.multipolygons(shapely.get_parts(sea))
        length = max(int(length * 0.9 * VERTICES / vertices), 50)


def densified(shape: shapely.MultiPolygon, vertices: int) -> shapely.MultiPolygon:
    kind, xy, (ring_ends, *parts) = shapely.to_ragged_array([shape])
    while missing := vertices - len(xy):
        lengths = np.hypot(*np.diff(xy, axis=0).T)
        lengths[ring_ends[1:-1] - 1] = -1
        edges = np.sort(np.argsort(-lengths)[: min(missing, len(xy) // 2)])
        xy = np.insert(xy, edges + 1, (xy[edges] + xy[edges + 1]) / 2, axis=0)
        ring_ends = ring_ends + np.searchsorted(edges, ring_ends)
    return shapely.from_ragged_array(kind, xy, (ring_ends, *parts))[0]


def write_ranges(path: Path, shapes: list) -> Path:
    names = [f"Made-up species {number}" for number in range(1, len(shapes) + 1)]
    gpd.GeoDataFrame({"sci_name": names}, geometry=shapes, crs=4326).to_file(path)
    return path


def write_effort(path: Path, random: np.random.Generator, rows: int = 100_000) -> None:
    columns = {
        "lon": random.uniform(-180, 180, rows).round(4),
        "lat": random.uniform(-60, 70, rows).round(4),
        "fleet": random.choice([f"Made-up fleet {letter}" for letter in "ABCDEFGHIJ"], rows),
        "hooks": random.integers(500, 3000, rows),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
