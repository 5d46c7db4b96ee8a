"""Timing and memory, taken side by side so that the machine's speed cancels out."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

DATA = Path(os.environ.get("PELAGRID_DATA", Path(__file__).parents[2] / "shared" / "data"))
PELAGRID = [sys.executable, "-m", "pelagrid"]

# A child's peak memory starts from its parent's, so a small process stands between.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
print(time.perf_counter() - start, megabytes, file=sys.stderr)
sys.exit(code)
"""


@dataclass(frozen=True)
class Finding:
    """One measured figure, and the bound that it should keep to."""

    work: str
    detail: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def is_met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or float("inf"))

    def __str__(self) -> str:
        target = f"≥ {self.at_least:g}" if self.at_least else ""
        target = f"≤ {self.at_most:g}" if self.at_most else target
        verdict = "" if self.is_met else " MISSED"
        figure = f"{self.value:,.{0 if self.value >= 100 else 1 if self.value >= 3 else 2}f}"
        return f"| {self.work} | {self.detail} | {figure} {self.unit} | {target}{verdict} |"


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float
    output: str


def race(*contenders: Callable[[], Any], rounds: int = 5) -> list[tuple[float, Any]]:
    """The median seconds and the result of each function. They take turns."""
    times: list[list[float]] = [[] for _ in contenders]
    results: list[Any] = [None] * len(contenders)
    for _ in range(rounds):
        for index, contender in enumerate(contenders):
            start = time.perf_counter()
            results[index] = contender()
            times[index].append(time.perf_counter() - start)
    return list(zip(map(median, times), results, strict=True))


def cold(*commands: Sequence[object], rounds: int = 1) -> list[Process]:
    """The median time and the peak memory of each command in a new process. They take turns."""
    runs = [[_run(command) for command in commands] for _ in range(rounds)]
    return [
        Process(median(r.seconds for r in own), max(r.megabytes for r in own), own[-1].output)
        for own in zip(*runs, strict=True)
    ]


def _run(command: Sequence[object]) -> Process:
    watched = [sys.executable, "-c", _WATCHER, *map(str, command)]
    done = subprocess.run(watched, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr}")
    seconds, megabytes = map(float, done.stderr.splitlines()[-1].split())
    return Process(seconds, megabytes, done.stdout)


def versus(ours: float, theirs: float) -> str:
    """Two times in words."""
    scale, unit = (1000, "ms") if max(ours, theirs) < 1 else (1, "s")
    return f"{ours * scale:.3g} {unit} against {theirs * scale:,.3g} {unit}"
