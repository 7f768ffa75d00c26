"""DOT text: quoting it, and rendering it with Graphviz."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from pathmod.arguments import choice
from pathmod.errors import MissingExtraError, PathmodError
from pathmod.files import FilePath, write_whole

FORMATS = ("pdf", "svg", "png", "eps", "ps", "jpg", "jpeg")

_RASTER_DPI = 200
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


def quote(*lines: str) -> str:
    """A DOT string that shows exactly these lines: no escape or entity in them takes effect."""
    plain = (_CONTROL.sub(" ", line) for line in lines)
    escaped = (x.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for x in plain)
    return '"{}"'.format("\\n".join(escaped))


def _with_pygraphviz(dot: str, format: str) -> bytes | None:
    try:
        import pygraphviz
    except ImportError:
        return None
    return bytes(pygraphviz.AGraph(string=dot).draw(format=format, prog="dot"))


def _with_program(dot: str, format: str) -> bytes:
    program = shutil.which("dot")
    if program is None:
        raise MissingExtraError(
            "Rendering a diagram needs the package pygraphviz, or Graphviz's dot on PATH. "
            "Install it with: pip install pygraphviz"
        )
    done = subprocess.run([program, f"-T{format}"], input=dot.encode(), capture_output=True)
    if done.returncode:
        raise PathmodError(f"Graphviz failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


@dataclass(frozen=True, repr=False)
class Diagram:
    """A graph. ``str()`` is its DOT text, and a notebook shows it as SVG."""

    dot: str

    def render(self, format: str = "svg") -> bytes:
        """The picture as "pdf", "svg", "png", "eps", "ps" or "jpg"."""
        dot = self.dot
        if choice("format", format, FORMATS) in ("png", "jpg", "jpeg") and "\n  dpi=" not in dot:
            dot = dot.replace("{\n", f"{{\n  dpi={_RASTER_DPI};\n", 1)
        return _with_pygraphviz(dot, format) or _with_program(dot, format)

    def save(self, path: FilePath) -> Path:
        """Write the picture, or the text for ".dot", in the format of the path's suffix."""
        suffix = choice("the suffix", Path(path).suffix[1:].lower(), ("dot", "gv", *FORMATS))
        return write_whole(path, self.render(suffix) if suffix in FORMATS else self.dot)

    def __str__(self) -> str:
        return self.dot

    __repr__ = __str__

    def _repr_svg_(self) -> str | None:
        try:
            picture = self.render("svg").decode()
        except MissingExtraError:
            return None
        return picture[picture.index("<svg") :]
