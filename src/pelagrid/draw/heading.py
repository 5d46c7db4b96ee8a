"""A title with its scientific name in italics, and no markup that could misread its words."""

import re

from matplotlib.offsetbox import HPacker, TextArea, VPacker

from pelagrid.draw import style

# Genus, species and perhaps subspecies. "Blue shark" has that form too, so the last word must
# end as a Latin epithet does, and not be one of the English names that end likewise.
_BINOMIAL = re.compile(r"[A-Z][a-z]+( [a-z]{3,})? [a-z]+([aiox]|ae|[aeiu]s|um|[ae]ns|ps|[ao]r)")
_ENGLISH = re.compile(
    r"\b(tunas?|makos?|bonitos?|mantas?|wahoo|dorado|barracuda|species|sea|area|data|octopus"
    r"|\w*fishes|turtles|whales|skates|porbeagles|albatrosses|ranges|bear)$"
)


def is_scientific(name: str) -> bool:
    """Whether a name looks like a Latin binomial. In doubt, it does not.

    >>> [is_scientific(name) for name in ("Lamna nasus", "Blue shark", "Shortfin mako", "POR")]
    [True, False, False, False]
    """
    return bool(_BINOMIAL.fullmatch(name)) and not _ENGLISH.search(name)


def with_italics(lines: str, species: str) -> VPacker | None:
    """A wrapped title as runs of text, or None if it has no scientific name to set apart."""
    if not is_scientific(species):
        return None
    runs = re.split("(" + r"\s".join(species.split()) + ")", lines)
    if len(runs) == 1:
        return None
    rows: list[list[TextArea]] = [[]]
    for number, run in enumerate(runs):
        look = style.plain_text(style.TITLE_POINTS, bold=True)
        look["fontproperties"].set_style("italic" if number % 2 else "normal")
        for line, words in enumerate(run.split("\n")):
            if line:
                rows.append([])
            if words:
                rows[-1].append(TextArea(words, textprops=look))
    packed = [HPacker(children=[*row], align="baseline") for row in rows if row]
    return VPacker(children=[*packed], align="center", sep=0.2 * style.TITLE_POINTS)
