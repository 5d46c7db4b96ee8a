"""Darwin Core archives: occurrences, with the place and date of their events."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pelagrid.errors import InputError, warn
from pelagrid.names import counted, listed
from pelagrid.read.archives import Member
from pelagrid.read.points import archive_meta, darwin_core
from pelagrid.read.points.archive_meta import KEY, Description
from pelagrid.read.points.fields import Fields
from pelagrid.read.points.held import held_table
from pelagrid.read.points.options import Options
from pelagrid.read.points.records import Reading, read_table
from pelagrid.read.table import Header, Table, encoding
from pelagrid.read.table.delimited import DelimitedBody
from pelagrid.read.table.sniff import HEAD_BYTES, Dialect, records, text_lines

_LAYOUT = replace(darwin_core.LAYOUT, name="Darwin Core archive")
_LINE, _EVENT, _PARENT = "line in the file", "eventID", "parentEventID"
_POSITION = ["decimalLongitude", "decimalLatitude"]
# Terms that are inherited together, so that no row has the day of one event and year of another.
_GROUPS = (_POSITION, ["eventDate", "year", "month", "day"], ["species", "scientificName"])
_UNCERTAINTY = "coordinateUncertaintyInMeters"
_MOST_GENERATIONS = 20


def descriptors(members: Sequence[Member]) -> list[Member]:
    """The `meta.xml` of each archive among these files."""
    return [member for member in members if member.name.lower() == "meta.xml"]


def read(
    descriptor: Member, members: Sequence[Member], options: Options
) -> tuple[Reading, str | None]:
    """An archive's occurrences and its citation."""
    folder = descriptor.label.rpartition("/")[0]
    beside = {
        member.label.removeprefix(f"{folder}/").lower(): member
        for member in members
        if member.label.startswith(f"{folder}/")
    }
    meta = archive_meta.parse(descriptor)
    occurrences, core = archive_meta.tables(meta, descriptor.label)
    terms = [name for names in _LAYOUT.synonyms.values() for name in names]
    terms += options.column.values()
    notes: list[str] = []
    frame = _frame(occurrences, terms, beside, descriptor.label, notes)
    label = f"{folder}/{listed(occurrences.locations)}"
    if core is not None:
        events = _frame(core, [*terms, _EVENT, _PARENT], beside, descriptor.label, notes)
        frame = _joined(frame, events, label, notes)
    lines = frame.pop(_LINE).to_numpy()
    reading = read_table(held_table(frame, label, "line", lines), options, layout=_LAYOUT)
    citation = _citation(beside.get(meta.get("metadata", "eml.xml").lower()), notes)
    return reading._replace(notes=[*notes, *reading.notes]), citation


def _citation(metadata: Member | None, notes: list[str]) -> str | None:
    try:
        return None if metadata is None else archive_meta.citation(archive_meta.parse(metadata))
    except InputError as error:
        notes.append(warn(f"{str(error).splitlines()[0]} The points have no citation."))
        return None


def _frame(
    table: Description, terms: list[str], beside: dict[str, Member], label: str, notes: list[str]
) -> pd.DataFrame:
    """These terms of a table as text, with its defaults filled in."""
    declared = Header([*table.indexes, *table.defaults])
    wanted = {name: term for term in terms if (name := declared.find(term))}
    indexes = {term: table.indexes[name] for name, term in wanted.items() if name in table.indexes}
    parts = []
    for location in table.locations or [""]:
        member = beside.get(location.replace("\\", "/").removeprefix("./").lower())
        if member is None:
            raise InputError(
                f"{label} names the table {location!r}, which is not in the archive.\n"
                "Download the whole archive again."
            )
        opened = _opened(member, table)
        fields = Fields(opened, {term: [str(index)] for term, index in indexes.items()})
        texts = {term: fields.strings(term).to_pandas() for term in indexes}
        parts.append(pd.DataFrame({_LINE: fields.rows.lines} | texts))
        notes += opened.notes
    frame = pd.concat(parts, ignore_index=True)
    for name, term in wanted.items():
        if default := table.defaults.get(name):
            frame[term] = frame[term].replace("", default) if term in frame else default
    return frame


def _opened(member: Member, table: Description) -> Table:
    """A table whose columns are named by their indexes, whatever its own header calls them."""
    head = next(encoding.pieces(member, HEAD_BYTES), b"")
    lines = text_lines(encoding.as_utf8(b"".join(head.splitlines(True)[:100]), lambda note: None))
    first = next(records(lines, table.separator, table.quoted), (0, []))[1]
    needed = max(table.indexes.values(), default=0) + 1
    if len(first) < needed:
        raise InputError(
            f"{member.label} has {counted(len(first), 'column')}, but meta.xml describes "
            f"{needed}.\nDownload the archive again, or give this table alone."
        )
    width = len(first)
    header = Header(map(str, range(width)), member.label)
    widths = frozenset({width})
    dialect = Dialect(table.separator, header, [], table.header_lines, width, width, widths, [], [])
    return Table(DelimitedBody(member, dialect)).with_options(quoted=table.quoted)


def _joined(frame: pd.DataFrame, core: pd.DataFrame, label: str, notes: list[str]) -> pd.DataFrame:
    """Occurrences with what they leave blank taken from their events, then from those above."""
    if KEY not in frame or KEY not in core:
        raise InputError(
            f"{label}: meta.xml gives no id that links the occurrences to their events.\n"
            "Download the archive again."
        )
    if (repeated := core[KEY][core[KEY].duplicated()]).size:
        raise InputError(
            f"{label}: the event {repeated.iloc[0]!r} is listed twice, so its occurrences have "
            "no one place.\nGive each event its own id."
        )
    rows = pd.Index(core[KEY]).get_indexer(frame.pop(KEY))
    if orphans := (rows < 0).sum():
        notes.append(warn(f"{label}: no event was found for {counted(orphans, 'occurrence')}."))
    parents = _parents(core)
    core = core.drop(columns=[KEY, _LINE, _EVENT, _PARENT, "occurrenceID"], errors="ignore")
    frame = frame.assign(**{term: "" for term in core if term not in frame})
    for _ in range(_MOST_GENERATIONS):
        if (rows < 0).all():
            break
        _inherit(frame, core.reindex(rows, fill_value="").reset_index(drop=True))
        rows = np.where(rows < 0, -1, parents[rows])
    return frame


def _parents(core: pd.DataFrame) -> np.ndarray:
    if _PARENT not in core:
        return np.full(len(core), -1)
    key = _EVENT if _EVENT in core and core[_EVENT].is_unique else KEY
    return np.where(core[_PARENT] == "", -1, pd.Index(core[key]).get_indexer(core[_PARENT]))


def _inherit(frame: pd.DataFrame, above: pd.DataFrame) -> None:
    def is_blank(term: str) -> pd.Series:
        group = next((group for group in _GROUPS if term in group), [term])
        group = [term, *_POSITION] if term == _UNCERTAINTY else group
        return (frame.filter(items=group) == "").all(axis=1)

    for term, blank in {term: is_blank(term) for term in above}.items():
        frame[term] = frame[term].mask(blank, above[term])
