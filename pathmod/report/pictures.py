"""A report's diagrams and plots as images."""

import io
import struct
from dataclasses import dataclass
from typing import Any

from pathmod.display import charts
from pathmod.display.graphviz import Diagram


@dataclass(frozen=True)
class Image:
    png: bytes
    dpi: int

    @property
    def inches(self) -> tuple[float, float]:
        width, height = struct.unpack(">II", self.png[16:24])
        return width / self.dpi, height / self.dpi


def image_of(picture: Any, dpi: int) -> Image:
    """``picture`` is a figure, a function that plots, or a diagram with its own resolution."""
    drawn = picture() if callable(picture) else picture
    if isinstance(drawn, Diagram):
        return Image(drawn.render("png"), drawn._DPI)
    png = io.BytesIO()
    drawn.savefig(png, format="png", dpi=dpi)
    if drawn is not picture:
        charts.pyplot().close(drawn)
    return Image(png.getvalue(), dpi)


def legend_of(picture: Any) -> str:
    """A figure of matplotlib has a ``legend`` too, which is a method."""
    return getattr(picture, "legend", "") if isinstance(picture, Diagram) else ""
