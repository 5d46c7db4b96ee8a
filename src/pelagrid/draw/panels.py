"""Several maps of one view, in rows that are broken afresh for each width."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from cartopy.mpl.gridliner import Gridliner

from pelagrid.draw import style
from pelagrid.draw.basemap import Basemap
from pelagrid.draw.graticule import PARALLEL, hide_crowded
from pelagrid.draw.page import MARGIN, Lettering, Page

# Lengths are in points.
_GUTTER = 9
_PARALLELS_ROOM = 24
_NARROWEST_PANEL = 66
_HEADING_POINTS = 7.5


def lay_out_panels(
    panels: Sequence[Basemap], headings: Sequence[str], lettering: Lettering
) -> None:
    """Fill a figure with headed maps, under one title and over one legend."""
    _Panels(panels, headings, lettering).follow_width()


class _Panels(Page):
    def __init__(
        self, panels: Sequence[Basemap], headings: Sequence[str], lettering: Lettering
    ) -> None:
        # Unseen axes span the panels, and carry all that they share.
        frame = panels[0].axes.figure.add_axes((0, 0, 1, 1), label="lettering")
        frame.set_axis_off()
        frame.set_navigate(False)
        super().__init__(panels[0], lettering, frame)
        self._panels, self._headings = panels, headings

    def fill_figure(self) -> None:
        page_width = self.figure.get_figwidth() * style.POINTS_PER_INCH
        text_width = page_width - 2 * MARGIN
        first = self._panels[0].axes
        shape = np.ptp(first.get_ylim()) / np.ptp(first.get_xlim())
        room = text_width - _PARALLELS_ROOM + _GUTTER / 2
        columns = _columns(len(self._panels), shape, room)
        pitch = min(room / columns, 0.8 * page_width / shape)
        left = MARGIN + _PARALLELS_ROOM + (room - columns * pitch) / 2
        width = pitch - _GUTTER

        def place(row_height: float, head: float, above: float, below: float) -> None:
            height = row_height * ceil(len(self._panels) / columns)
            page = np.array([page_width, above + height + below + 2 * MARGIN] * 2)
            self.figure.set_figheight(page[1] / style.POINTS_PER_INCH)
            self._axes.set_position(tuple((MARGIN, below + MARGIN, text_width, height) / page))
            for number, panel in enumerate(self._panels):
                row, column = divmod(number, columns)
                bottom = below + MARGIN + height - row * row_height - head - width * shape
                panel.axes.set_position(
                    (left + column * pitch, bottom, width, width * shape) / page
                )
                panel.axes.set_in_layout(True)
                panel.axes.apply_aspect()

        place(width * shape, 0, 0, 0)
        over, under = self._label_graticules(columns)
        head = self._head(width, over + 3) + 5
        row_height = head + width * shape + under + 2
        place(row_height, head, 0, 0)
        place(row_height, head, *self._letter(text_width))

    def _graticule_room(self) -> tuple[float, float]:
        return -4, 0

    def _label_graticules(self, columns: int) -> tuple[float, float]:
        """Show the labels that keep to their own panel, and return their room above and below."""
        first = self._panels[0]
        frame = first.axes.bbox.padded((_GUTTER / 2 - 1) / self._points_per_pixel)
        for label in first.labels:
            label.set_visible(True)
            box = style.extent(label)
            is_within = frame.x0 <= box.x0 and box.x1 <= frame.x1
            label.set_visible(is_within or label.get_gid() == PARALLEL)
        hide_crowded([label for label in first.labels if label.get_visible()])
        for number, panel in enumerate(self._panels):
            starts_row = number % columns == 0
            for label, twin in zip(panel.labels, first.labels, strict=True):
                label.set_visible(twin.get_visible() and (starts_row or twin.get_gid() != PARALLEL))
            for lines in panel.axes.findobj(Gridliner):
                lines.left_labels = lines.bottom_labels = starts_row
                lines.geo_labels = False
        over, under = np.max([self._label_room(panel) for panel in self._panels], axis=0)
        return over, under

    def _head(self, width: float, pad: float) -> float:
        """Head each panel, and return the room that the tallest heading takes."""
        look = style.plain_text(_HEADING_POINTS)
        titles = []
        for panel, heading in zip(self._panels, self._headings, strict=True):
            lines = style.wrapped(heading, look["fontproperties"], width + _GUTTER / 2)
            titles.append(panel.axes.set_title(lines, y=1, pad=pad, va="bottom"))
            titles[-1].set(**look)
        return pad + max(map(self._height, titles))


def _columns(count: int, shape: float, room: float) -> int:
    """The fewest columns, and so the largest maps, that keep the block near the page's shape."""
    most = max(min(int(room / _NARROWEST_PANEL), count), 1)
    for columns in range(1, most):
        pitch = room / columns
        if ceil(count / columns) * (pitch * shape + 35) <= max(1.2 * room, 330):
            return columns
    return most
