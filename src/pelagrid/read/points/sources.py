"""Find the points in a file, an archive or a folder."""

from dataclasses import replace
from pathlib import Path

from pelagrid.errors import InputError, warn
from pelagrid.layers.source import Source
from pelagrid.names import listed
from pelagrid.read import archives, files, vector
from pelagrid.read.points import archive, features, plain, tags
from pelagrid.read.points.options import Options
from pelagrid.read.points.records import Reading, read_table
from pelagrid.read.points.registry import is_points_table
from pelagrid.read.table import Header, Table, UnrecognisedTable, open_tables


def read_path(path: Path, options: Options) -> list[tuple[Reading, Source]]:
    """The points of each table or layer at `path`, with the record of where they came from."""
    if path.name.lower() == "meta.xml":
        path = path.absolute().parent
    members = archives.members(path)
    descriptors = archive.descriptors(members)
    if not descriptors and vector.is_vector(path) and not _tables_first(path, members, options):
        return [features.read_layer(path, options)]
    if options.layer is not None:
        raise InputError(f"{path.name} has no layers.\nLeave out --layer.")
    if descriptors:
        found = [archive.read(descriptor, members, options) for descriptor in descriptors]
    else:
        readings = [read_table(table, options) for table in _tables(path, options)]
        found = [(reading, None) for reading in tags.without_repeats(readings)]
    _note_unread(path, members, [reading for reading, _ in found], bool(descriptors))
    whole = files.describe(path)
    return [
        (
            reading,
            replace(
                whole,
                name=reading.label if len(found) > 1 else whole.name,
                layout=reading.layout,
                citation=citation,
            ),
        )
        for reading, citation in found
    ]


def _tables_first(path: Path, members: list[archives.Member], options: Options) -> bool:
    """Whether a download has its publisher's tables as well as a layer drawn from them."""
    if options.layer is not None or len(members) < 2:
        return False
    try:
        return bool(open_tables(path, recognise=is_points_table))
    except UnrecognisedTable:
        return False


def _tables(path: Path, options: Options) -> list[Table]:
    """Every table in a published layout, or else the one plain table."""

    def recognise(header: Header) -> bool:
        return is_points_table(header) or plain.recognise(header, options)

    try:
        tables = open_tables(path, recognise=recognise)
    except UnrecognisedTable as error:
        if error.columns:
            raise plain.unknown_layout(error.label, error.columns, options) from None
        raise
    published = [table for table in tables if is_points_table(table.header)]
    if not published and len(tables) > 1:
        raise InputError(
            f"{path.name} has several tables of positions: {listed(t.label for t in tables)}.\n"
            "Save the one that you want as a file of its own, or give each as a separate file."
        )
    return published or tables


def _note_unread(
    path: Path, members: list[archives.Member], readings: list[Reading], is_archive: bool
) -> None:
    labels = [reading.label for reading in readings]
    read = tuple(label.rpartition("/")[0] for label in labels) if is_archive else ()
    unread = [
        member.name
        for member in members
        if not member.label.startswith(read)
        and not any(label.startswith(member.label) for label in labels)
    ]
    if unread:
        text = f"{path.name}: points were read from {listed(labels)}, and not {listed(unread)}."
        # A tag's download always has many other files.
        is_tag = all("ptt" in reading.records for reading in readings)
        readings[0].notes.append(text if is_tag else warn(text))
