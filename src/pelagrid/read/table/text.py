"""Cells as names and codes, without what software adds to them."""

import re
import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from pelagrid.read.table.numbers import MISSING
from pelagrid.write.tables import unguarded

_BLANKS = pa.array([*MISSING, *map(str.upper, MISSING), "NaN", "#N/A"])
_WHOLE = re.compile(r"\d+\.0")


def as_name(text: str) -> str:
    """Text with whole accents and no formula guard. A code saved as 111.0 is 111."""
    if text.endswith(".0") and _WHOLE.fullmatch(text):
        return text[:-2]
    return unicodedata.normalize("NFC", unguarded(text) if text.startswith("'") else text)


def as_names(values: pa.ChunkedArray) -> pa.Array:
    """A column as trimmed names, with "" for a missing one, within Arrow where possible."""
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_nan(values), None, values)
        # Arrow writes long whole numbers with an exponent.
        if pc.all(pc.equal(pc.floor(values), values)).as_py():
            fits = pc.max(pc.abs(values)).as_py() < 2**63
            values = values.cast(pa.int64(), safe=False) if fits else values
    text = values.cast(pa.string()).fill_null("").combine_chunks()
    if not pa.types.is_string(values.type):
        return text
    text = pc.utf8_trim_whitespace(text)
    text = pc.if_else(pc.is_in(text, _BLANKS), "", text)
    altered = pc.or_(pc.ends_with(text, ".0"), pc.starts_with(text, "'"))
    if not pc.any(altered).as_py() and pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return text
    encoded = pc.dictionary_encode(text)
    return pa.array(map(as_name, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)
