"""A title with its scientific name in italics, and no markup that could misread its words."""

import re

from matplotlib.offsetbox import HPacker, TextArea, VPacker

from pelagrid.draw import style
from pelagrid.taxa import canonical, identify

# "Spiny lobster" has the form of a binomial too, so an unlisted name must have a Latin ending.
_BINOMIAL = re.compile(r"[A-Z][a-z]+ [a-z]+([aiox]|ae|[aeiu]s|um|[ae]ns|ps|[ao]r)")
_ABOVE_GENUS = (
    "idae",
    "inae",
    "nini",
    "formes",
    "ichthyes",
    "branchii",
    "oidei",
    "oidea",
    "morpha",
)


def is_scientific(name: str) -> bool:
    """Whether a name is a listed genus or species, or looks like a Latin binomial.

    >>> [is_scientific(name) for name in ("Lamna nasus", "Blue shark", "Shortfin mako", "POR")]
    [True, False, False, False]
    """
    if (listed := identify(name)).code and listed.name == name:
        return not name.endswith(_ABOVE_GENUS)
    # `canonical` takes an author off a scientific name, and leaves English alone.
    return bool(_BINOMIAL.fullmatch(name)) and canonical(f"{name} L.") == name


def with_italics(lines: str, species: str, points: float = style.TITLE_POINTS) -> VPacker | None:
    """A wrapped title as runs of text, or None if it has no scientific name to set apart."""
    if not is_scientific(species):
        return None
    runs = re.split("(" + r"\s".join(species.split()) + ")", lines)
    if len(runs) == 1:
        return None
    rows: list[list[TextArea]] = [[]]
    for number, run in enumerate(runs):
        look = style.plain_text(points, bold=True)
        look["fontproperties"].set_style("italic" if number % 2 else "normal")
        for line, words in enumerate(run.split("\n")):
            if line:
                rows.append([])
            if words:
                rows[-1].append(TextArea(words, textprops=look))
    packed = [HPacker(children=[*row], align="baseline") for row in rows if row]
    return VPacker(children=[*packed], align="center", sep=0.2 * points)
