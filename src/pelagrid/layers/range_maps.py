"""The maps of a range: what goes on them, and in which words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pelagrid.geo.ellipsoid import area_km2
from pelagrid.names import counted, listed

if TYPE_CHECKING:
    from cartopy.mpl.geoaxes import GeoAxes

    from pelagrid.layers.extension_run import ExtensionRun
    from pelagrid.layers.range import Range


def draw_range(range: Range, **place: Any) -> GeoAxes:
    """The range, and for an extended one its original and the accepted points beyond that."""
    from pelagrid.draw.extension import range_map

    member, run = range._usable(), range._run
    subtitle = f"{range.area_km2:,.0f} km²"
    if member.original is not None:
        pieces = counted(len(range.added), "piece")
        subtitle = f"{area_km2(member.original):,.0f} km² before, {subtitle} after; {pieces} added"
    return range_map(
        member.geometry,
        original=member.original,
        points=None if run is None else run.evidence,
        title=f"{'Range' if member.original is None else 'Extended range'} of {member.label}",
        species=member.name,
        subtitle=subtitle,
        caption=_caption(range),
        **place,
    )


def draw_points(range: Range, run: ExtensionRun, **place: Any) -> GeoAxes:
    """Every point by its decision and flag, on the range before any extension."""
    from pelagrid.draw.points import points_map

    member = range._only()
    return points_map(
        run.points,
        range=member.original,
        title=f"Points screened for {member.name}",
        species=member.name,
        subtitle=counted(len(run.points), "point"),
        caption=_caption(range),
        **place,
    )


def explore_range(range: Range) -> Any:
    from pelagrid.draw.explore import explore

    member = range._usable()
    points = None if range._run is None else range._run.points
    return explore(
        range=member.geometry, original=member.original, points=points, title=range._headline()
    )


def _caption(range: Range) -> str:
    provenance = range._provenance
    credits = {role: provenance.credit(role) for role in ("range", "points")}
    credits["decisions"] = listed(s.name for role, s in provenance.sources if role == "decisions")
    return " ".join(f"{role.capitalize()}: {names}." for role, names in credits.items() if names)
