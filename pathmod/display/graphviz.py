"""DOT text: quoting it, and rendering it with Graphviz."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from pathmod.arguments import choice
from pathmod.errors import MissingExtraError, PathmodError, warn
from pathmod.files import FilePath, writable, write_whole

FORMATS = ("pdf", "svg", "png", "eps", "ps", "jpg", "jpeg")

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_PYGRAPHVIZ_SCRIPT = """
import sys, pygraphviz
graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode())
sys.stdout.buffer.write(graph.draw(format=sys.argv[1], prog="dot"))
"""


def quote(*lines: str, flush_left: bool = False) -> str:
    """A DOT string that shows exactly these lines: no escape or entity in them takes effect."""
    plain = (_CONTROL.sub(" ", line) for line in lines)
    escaped = (x.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for x in plain)
    return '"{}"'.format("".join(f"{x}\\l" for x in escaped) if flush_left else "\\n".join(escaped))


def _has_pygraphviz() -> bool:
    try:
        import pygraphviz  # noqa: F401 - it can be installed and still lack a system library
    except ImportError:
        return False
    return True


def _command(format: str) -> list[str]:
    if _has_pygraphviz():
        return [sys.executable, "-P", "-c", _PYGRAPHVIZ_SCRIPT, format]
    if program := shutil.which("dot"):
        return [program, f"-T{format}"]
    raise MissingExtraError(
        "Rendering a diagram needs the package pygraphviz, or Graphviz's dot on PATH. "
        "Install it with: pip install pygraphviz"
    )


def _rendered(dot: str, format: str) -> bytes:
    """In a process of its own: Graphviz aborts on some layouts, and would take Python with it."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}
    source = dot.encode(errors="replace")
    done = subprocess.run(_command(format), input=source, capture_output=True, env=environment)
    said = done.stderr.decode(errors="replace").strip().splitlines()
    if done.returncode or not done.stdout:
        errors = [line for line in said if line.startswith("Error")] or said[-1:]
        raise PathmodError(
            f"Graphviz could not draw the diagram ({' '.join(errors) or 'it crashed'}). "
            "If you gave ranks or dot_options, try without them."
        )
    for line in dict.fromkeys(said):
        if line.startswith("Warning: "):
            warn(f"Graphviz: {line.removeprefix('Warning: ')}")
    return done.stdout


@dataclass(frozen=True, repr=False)
class Diagram:
    """A graph. ``str()`` is its DOT text, and a notebook shows it as SVG."""

    _DPI: ClassVar[int] = 200
    _RENDERERS: ClassVar[Mapping[str, str]] = {}

    dot: str

    def render(self, format: str = "svg") -> bytes:
        """The picture as "pdf", "svg", "png", "eps", "ps" or "jpg"."""
        dot = self.dot
        if choice("format", format, FORMATS) in ("png", "jpg", "jpeg") and "\n  dpi=" not in dot:
            dot = dot.replace("{\n", f"{{\n  dpi={self._DPI};\n", 1)
        return _rendered(dot, self._RENDERERS.get(format, format))

    def save(self, path: FilePath) -> Path:
        """Write the picture, or the text for ".dot", in the format of the path's suffix."""
        suffix = choice("the suffix", writable(path).suffix[1:].lower(), ("dot", *FORMATS))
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
