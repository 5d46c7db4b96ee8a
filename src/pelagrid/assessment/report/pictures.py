"""Saved figures, made small enough to embed."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

_PIXELS_PER_INCH_SHOWN = 112  # a 17 cm figure fills the text column
_SAVED_DPI = 300
_NEARLY_FULL = 252


@dataclass(frozen=True)
class Picture:
    """A data address, and the size to show it at in CSS pixels."""

    address: str
    width: int
    height: int


def embedded(path: Path, *, among: int) -> Picture:
    """The PNG at `path`, reduced further if it is one `among` many."""
    most_pixels = 1500 if among <= 30 else 1100
    with Image.open(path) as saved:
        scale = _PIXELS_PER_INCH_SHOWN / saved.info.get("dpi", (_SAVED_DPI,))[0]
        image = _on_white(saved)
    width, height = (max(1, round(side * scale)) for side in image.size)
    image.thumbnail((most_pixels, 2 * most_pixels), Image.Resampling.HAMMING)
    stream = io.BytesIO()
    _with_palette(image).save(stream, "PNG")
    address = "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()
    return Picture(address, width, height)


def _on_white(image: Image.Image) -> Image.Image:
    if image.mode != "RGBA" or image.getchannel("A").getextrema() != (255, 255):
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    return image.convert("RGB")


def _with_palette(image: Image.Image) -> Image.Image:
    reduced = image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    # White is averaged with its neighbours, and would print as a faint grey box.
    palette = reduced.getpalette() or []
    reduced.putpalette([255 if level >= _NEARLY_FULL else level for level in palette])
    return reduced
