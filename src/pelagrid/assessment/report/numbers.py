"""Numbers as a reader wants them."""

import math
from collections.abc import Sequence

from pelagrid.names import percent

_FIGURES = 3
_MOST_DECIMALS = 6


def plain(number: float, *, year: bool = False) -> str:
    """A setting or label, as nearly as it was typed.

    >>> plain(100000.0), plain(2020, year=True), plain(-0.1695), plain(11666.66667)
    ('100,000', '2020', '−0.1695', '11,666.7')
    """
    if math.isfinite(number) and (number == int(number) or abs(number) >= 1e5):
        return _signed(f"{round(number):{'' if year else ','}d}")
    return _signed(f"{number:,.6g}")


def shares(numbers: Sequence[float]) -> list[str]:
    """Shares as percentages.

    >>> shares([0.62665, 1.0])
    ['62.7%', '100%']
    """
    return [_signed(percent(number)) for number in numbers]


def points(changes: Sequence[float]) -> list[str]:
    """Changes in a share, in percentage points.

    >>> points([0.057, -0.00001, -0.0139])
    ['+5.7', '0.0', '−1.4']
    """
    return [_signed(f"{100 * x:+.1f}") if round(100 * x, 1) else "0.0" for x in changes]


def aligned(numbers: Sequence[float], *, exact: bool = False) -> list[str]:
    """A column with its decimal points in line, and three significant figures for the largest.

    Whole numbers are kept whole, as are all large ones if `exact`.

    >>> aligned([0.277, 0.00062]), aligned([17505230.4, 0]), aligned([1.0004, 2.5])
    (['0.2770', '0.0006'], ['17,500,000', '0'], ['1.0004', '2.50'])
    """
    sizes = [abs(number) for number in numbers if number and math.isfinite(number)]
    if all(size == int(size) for size in sizes):
        return [plain(number) for number in numbers]
    decimals = max(0, _FIGURES - 1 - _exponent(max(sizes)))
    if max(sizes) < 1 and round(min(sizes), decimals) < 10 ** (0.5 - decimals):
        decimals += 1  # or the smallest would be badly out
    return [_rounded(number, decimals, exact) for number in numbers]


def _rounded(number: float, decimals: int, exact: bool) -> str:
    if not math.isfinite(number) or (number and abs(number) < 10**-_MOST_DECIMALS):
        return _signed(f"{number:.2g}")
    if abs(number) >= 10**_FIGURES and not exact:
        number = round(number, _FIGURES - 1 - _exponent(number))
    # None and one are where verdicts change, so nothing else is rounded to them.
    while round(number, decimals) in (0, 1) and decimals < _MOST_DECIMALS:
        if math.isclose(number, round(number)):
            break
        decimals += 1
    return _signed(f"{number + 0.0:,.{decimals}f}")


def _exponent(number: float) -> int:
    return math.floor(math.log10(abs(number)))


def _signed(text: str) -> str:
    return text.replace("-", "−").replace("inf", "∞")
