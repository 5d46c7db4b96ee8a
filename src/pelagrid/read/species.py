"""Find the species that was asked for among those of a file."""

from collections.abc import Iterable

from pelagrid.errors import InputError
from pelagrid.names import listed, match
from pelagrid.taxa import identify


def species_named(asked: str, known: Iterable[str], place: str) -> str:
    """The file's own name for a species that is given by that name, another, or its FAO code."""
    names = list(known)
    try:
        return match(asked, names, "species", place)
    except InputError:
        taxon = identify(asked)
        # A genus is "the same" as each of its species, but not the other way round.
        same = [
            name
            for name in names
            if taxon.relation(name) == "same" == identify(name).relation(taxon.name)
        ]
        if not same:
            raise
    if len(same) > 1:
        raise InputError(
            f"{asked!r} could be any of these in {place}: {listed(same)}.\nGive the name in full."
        )
    return same[0]
