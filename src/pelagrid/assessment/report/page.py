"""Fill the report's template and save it."""

import base64
import hashlib
import re
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from pelagrid.assessment.contents import Contents
from pelagrid.assessment.report.glossary import label
from pelagrid.assessment.report.outline import outline
from pelagrid.names import legible
from pelagrid.version import __version__

_SYMBOLS = re.compile(r"\b(F|S|SPR|SBR|r)_(MSY\b|MER\b|max\b)")


def write_report(contents: Contents, folder: Path) -> None:
    """Write `report.html` in `folder`, which already holds the figures that `contents` names.

    The same contents and figures give the same bytes.
    """
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["symbols"] = _with_subscripts
    environment.filters["label"] = label
    style = _packaged("report.css")
    page = environment.from_string(_packaged("report.html.jinja")).render(
        contents=contents,
        paragraphs=re.split(r"\n\s*\n", contents.description.strip()),
        stocks=outline(contents, folder),
        sources=_sources(contents),
        style=Markup(style),
        style_hash=base64.b64encode(hashlib.sha256(style.encode()).digest()).decode(),
        version=__version__,
    )
    (folder / "report.html").write_bytes(legible(page).encode())


def _packaged(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _with_subscripts(text: str) -> Markup:
    return Markup(_SYMBOLS.sub(r"\1<sub>\2</sub>", str(escape(text))))


def _sources(contents: Contents) -> list[dict[str, str]]:
    columns = ["name", "role", "layout", "sha256", "citation"]
    sources = contents.sources.reindex(columns=columns).astype(object)
    return sources.where(sources.notna(), "").drop_duplicates().to_dict("records")
