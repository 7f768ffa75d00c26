"""What Sphinx does not check of the finished pages."""

import re
from pathlib import Path

_REMOTE = r"""["']?((?:https?:)?//[^"')\s>]+)"""
_LOADS = {
    ".html": re.compile(rf"<(?:script|link|img|iframe)\b[^>]*?\b(?:src|href)={_REMOTE}"),
    ".css": re.compile(rf"(?:url\(|@import\s+){_REMOTE}"),
}


def loaded_from_outside(site: Path) -> list[str]:
    """A line for each script, style, font or picture that is not part of the site."""
    return [
        f"{file.relative_to(site)} loads {address}"
        for suffix, pattern in _LOADS.items()
        for file in sorted(site.rglob(f"*{suffix}"))
        for address in pattern.findall(file.read_text(encoding="utf-8"))
    ]
