"""The file formats that figures are saved in."""

from collections.abc import Sequence

from pelagrid.names import as_list, match

FIGURE_FORMATS = ("png", "pdf", "svg")


def figure_formats(figure_format: str | Sequence[str] | None) -> list[str]:
    """PNG, and any other formats that were asked for."""
    names = [name.strip(" .") for text in as_list(figure_format) for name in text.split(",")]
    return list(
        dict.fromkeys(match(name, FIGURE_FORMATS, "figure format") for name in ["png", *names])
    )
