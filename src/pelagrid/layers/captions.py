"""How a figure's caption credits the inputs."""

from dataclasses import replace

from pelagrid.layers.provenance import Provenance
from pelagrid.layers.source import Source

# These say how a file is stored, and nothing of who made it.
_GENERIC_LAYOUTS = (
    *("plain table", "decisions", "shapefile", "geojson", "geopackage", "geoparquet"),
    *("flatgeobuf", "file geodatabase", "geodataframe"),
)
_IN_MEMORY = ("Polygon", "MultiPolygon", "GeometryCollection", "GeoSeries", "GeoDataFrame")


def credit(provenance: Provenance, role: str) -> str:
    """The inputs of one role, by their files' names and, where the layout tells, their makers."""
    sources = tuple((kind, _as_credited(source)) for kind, source in provenance.sources)
    return replace(provenance, sources=sources).credit(role)


def credits(provenance: Provenance, *roles: str) -> list[str]:
    """A sentence for each of these roles that has an input."""
    return [
        f"{role.capitalize()}: {names}." for role in roles if (names := credit(provenance, role))
    ]


def _as_credited(source: Source) -> Source:
    if source.path is None and source.name in (*_IN_MEMORY, "DataFrame"):
        source = replace(source, name=f"own {'table' if source.name == 'DataFrame' else 'shapes'}")
    return replace(source, layout="") if source.layout.lower() in _GENERIC_LAYOUTS else source
