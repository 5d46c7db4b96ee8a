"""A study area from names, boxes and polygon files, and the land mask that goes with it."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from pelagrid.errors import InputError
from pelagrid.geo.areas import area_description, area_names, area_title, named_area
from pelagrid.geo.boxes import box, box_text
from pelagrid.geo.ellipsoid import polygons_in
from pelagrid.geo.land import Land, bundled_land, no_land
from pelagrid.layers.source import Source
from pelagrid.layers.study_area import StudyArea
from pelagrid.names import as_list, fold, is_number, listed, match
from pelagrid.read.vector import read_polygons

_NUMBERS = re.compile(r"[\[(]?[\d\s,;.+\-−]+[\])]?")


class _Part(NamedTuple):
    name: str
    description: str
    geometry: shapely.MultiPolygon
    option: object
    source: Source | None = None
    notes: tuple[str, ...] = ()


def read_study_area(area: Any, *, within: Any = None, land: Any = "default") -> StudyArea:
    """The union of `area`, cut to the union of `within`."""
    parts, cutters = _parts(area), _parts(within)
    if not parts:
        raise InputError(
            "A study area is needed, because the range's area in it is the denominator.\n"
            f"Give --area a box west,south,east,north, a polygon file or one of: "
            f"{listed(area_names(), most=30)}."
        )
    geometry, name = _union(parts), " + ".join(part.name for part in parts)
    described = " and ".join(part.description for part in parts)
    if cutters:
        geometry = shapely.multipolygons(polygons_in(geometry.intersection(_union(cutters))))
        name += " within " + " + ".join(part.name for part in cutters)
        described += ", within " + " and ".join(part.description for part in cutters)
        if geometry is None or geometry.is_empty:
            raise InputError(
                f"Nothing is left of the study area {name}.\nChoose a --within that meets it."
            )
    mask, mask_part = read_land(land)
    given = {"area": parts, "within": cutters, "land": [mask_part]}
    return StudyArea(
        name,
        geometry,
        mask,
        options={
            "area": [part.option for part in parts],
            "within": [part.option for part in cutters],
            "land": mask_part.option,
        },
        sources=tuple(
            (option, part.source) for option in given for part in given[option] if part.source
        ),
        notes=(
            f"Study area: {described}.",
            mask_part.description,
            *(note for option in given for part in given[option] for note in part.notes),
        ),
    )


def read_land(land: Any) -> tuple[Land, _Part]:
    """The bundled land for "default", no land for "none" or None, or else the user's polygons."""
    word = fold(land) if land is None or isinstance(land, str) else None
    nothing = shapely.MultiPolygon()
    if word == "default":
        mask = bundled_land()
        return mask, _Part(mask.name, f"Land is taken out with {mask.name}.", nothing, "default")
    if word == "none":
        note = "The land mask is off, so all the land inside the study area counts as sea."
        return no_land(), _Part("none", note, nothing, "none")
    if _is_word(land):
        match(land, ["default", "none"], "land mask or file")
    part = _polygons(land)
    mask = Land.from_geometry(part.geometry, part.name)
    return mask, part._replace(description=f"Land is taken out with {part.description}.")


def _parts(value: Any) -> list[_Part]:
    items = as_list(value)
    if items and all(map(is_number, items)):
        items = [items]
    return [_part(item) for item in items]


def _part(value: Any) -> _Part:
    if isinstance(value, str) and _NUMBERS.fullmatch(value.strip()):
        text = value.strip().strip("[]()").replace("−", "-")
        return _box(re.split(r"\s*[,;]\s*|\s+", text.strip()), value)
    if isinstance(value, list | tuple):
        return _box(value, value)
    is_named = isinstance(value, str) and fold(value) in map(fold, area_names())
    if is_named or _is_word(value):
        name = match(value, area_names(), "named area or file")
        return _Part(area_title(name), f"{name} ({area_description(name)})", named_area(name), name)
    return _polygons(value)


def _is_word(value: Any) -> bool:
    """Whether text can only be meant as a name: it is no file, and is not written like one."""
    return isinstance(value, str) and not re.search(r"[./\\]", value) and not os.path.lexists(value)


def _box(edges: Any, given: Any) -> _Part:
    try:
        west, south, east, north = map(float, edges)
    except (TypeError, ValueError):
        raise InputError(
            f"The box {given!r} is not four numbers.\nGive west,south,east,north in degrees, "
            "with points for decimals, such as --area=-70,-60,20,5"
        ) from None
    geometry = box(west, south, east, north)
    name = box_text(west, south, east, north)
    crossing = ", across 180°" if len(geometry.geoms) > 1 else ""
    option = ",".join(f"{edge:.15g}" for edge in (west, south, east, north))
    return _Part(name, name + crossing, geometry, option)


def _polygons(source: Any) -> _Part:
    try:
        polygons = read_polygons(source)
    except InputError as error:
        if "--crs" not in str(error):
            raise
        raise InputError(
            f"{str(error).splitlines()[0]}\nAn area or land file must name its own coordinate "
            "system, so set that in a GIS and save the file again."
        ) from None
    (geometry,) = polygons.shapes.values()
    path = polygons.source.path
    name = Path(polygons.source.name).stem if path else "the given polygons"
    description = f"the polygons of {polygons.source.name}" if path else name
    return _Part(name, description, geometry, path, polygons.source, tuple(polygons.notes))


def _union(parts: list[_Part]) -> shapely.MultiPolygon:
    if len(parts) == 1:
        return parts[0].geometry
    return shapely.multipolygons(polygons_in(shapely.union_all([part.geometry for part in parts])))
