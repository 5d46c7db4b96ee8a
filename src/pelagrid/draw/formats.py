"""The formats and the width that a result's figures are saved in. Needs no plotting library."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pelagrid.errors import InputError
from pelagrid.names import as_list, is_number, match

FIGURE_FORMATS = ("png", "pdf", "svg")
WIDTH_LIMITS_CM = (6, 100)


@dataclass(frozen=True)
class FigureFiles:
    """Always PNG, and any other formats that were asked for."""

    endings: tuple[str, ...] = ("png",)
    width_cm: float | None = None

    @classmethod
    def checked(
        cls, figure_format: str | Sequence[str] | None, width_cm: float | None = None
    ) -> "FigureFiles":
        names = [name.strip(" .") for text in as_list(figure_format) for name in text.split(",")]
        endings = (match(name, FIGURE_FORMATS, "figure format") for name in ["png", *names])
        least, most = WIDTH_LIMITS_CM
        if width_cm is not None and not (is_number(width_cm) and least <= width_cm <= most):
            raise InputError(f"width_cm is {width_cm!r}, but must be from {least} to {most}.")
        return cls(tuple(dict.fromkeys(endings)), width_cm)

    def save(self, draw: Callable[..., object], folder: Path, name: str) -> None:
        """Save as `name` the figure that `draw(figure=...)` fills."""
        from pelagrid.draw.saving import save_figure
        from pelagrid.draw.style import new_figure

        figure = new_figure(pyplot=False)
        draw(figure=figure)
        for ending in self.endings:
            save_figure(figure, folder / f"{name}.{ending}", width_cm=self.width_cm)
