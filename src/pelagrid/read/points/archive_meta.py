"""The XML of a Darwin Core archive: how its tables are written, and how to cite it."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from pelagrid.errors import InputError
from pelagrid.read.archives import Member

MAX_XML_BYTES = 20 * 10**6
KEY = "id"
_GIVE_THE_TABLE = "Download the archive again, or unpack it and give its table of occurrences."


@dataclass(frozen=True)
class Description:
    """One table of an archive. `indexes` gives each term's column, and that of the `KEY`."""

    row_type: str
    locations: list[str]
    separator: str
    quoted: bool
    header_lines: int
    indexes: dict[str, int]
    defaults: dict[str, str]


def parse(member: Member) -> Element:
    """A document without its namespaces. Entities are refused, so none expands or is fetched."""
    builder, parser = TreeBuilder(), expat.ParserCreate()

    def refuse(*_: object) -> None:
        raise InputError(
            f"{member.label} declares XML entities, which are not read.\n{_GIVE_THE_TABLE}"
        )

    parser.EntityDeclHandler = refuse
    parser.StartElementHandler = lambda tag, values: builder.start(tag.split(":")[-1], values)
    parser.EndElementHandler = lambda tag: builder.end(tag.split(":")[-1])
    parser.CharacterDataHandler = builder.data
    with member.open() as stream:
        text = stream.read(MAX_XML_BYTES + 1)
    if len(text) > MAX_XML_BYTES:
        raise InputError(f"{member.label} is over {MAX_XML_BYTES // 10**6} MB.\n{_GIVE_THE_TABLE}")
    try:
        parser.Parse(text.lstrip(), True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{member.label} is not sound XML ({error}).\n{_GIVE_THE_TABLE}") from None
    return builder.close()


def tables(meta: Element, label: str) -> tuple[Description, Description | None]:
    """The table of occurrences, and the core that it extends if it is not itself the core."""
    core = meta.find("core")
    if core is not None:
        for table in (core, *meta.findall("extension")):
            if _last_word(table.get("rowType", "")) in ("Occurrence", "SimpleDarwinRecord"):
                return _described(table, label), None if table is core else _described(core, label)
    raise InputError(
        f"{label} names no table of occurrences.\nGive an archive of occurrences or of events."
    )


def citation(metadata: Element) -> str | None:
    """The citation that a dataset asks for in its EML, apart from those in its bibliography."""
    found = metadata.find(".//gbif/citation")
    return None if found is None else " ".join("".join(found.itertext()).split()) or None


def _described(table: Element, label: str) -> Description:
    separator = table.get("fieldsTerminatedBy", ",").replace("\\t", "\t")
    quote = table.get("fieldsEnclosedBy", '"')
    if len(separator) != 1 or not separator.isascii() or quote not in ("", '"'):
        raise InputError(
            f"{label}: fields separated by {separator!r} and enclosed by {quote!r} cannot be "
            "read.\nSave the table of occurrences as CSV, and give that."
        )
    indexes, defaults = {}, {}
    for field in table:
        term = KEY if field.tag.lower() in ("id", "coreid") else _last_word(field.get("term", ""))
        if term and "index" in field.attrib:
            indexes[term] = _count(field, "index", label)
        if term and field.get("default"):
            defaults[term] = field.attrib["default"]
    return Description(
        _last_word(table.get("rowType", "")),
        [(location.text or "").strip() for location in table.iter("location")],
        separator,
        bool(quote),
        _count(table, "ignoreHeaderLines", label),
        indexes,
        defaults,
    )


def _count(element: Element, name: str, label: str) -> int:
    text = element.get(name, "").strip() or "0"
    if not (text.isascii() and text.isdigit() and len(text) < 7):
        raise InputError(f"{label}: {name} is {text[:40]!r}, not a count.\n{_GIVE_THE_TABLE}")
    return int(text)


def _last_word(uri: str) -> str:
    return uri.strip().rstrip("/").rpartition("/")[2]
