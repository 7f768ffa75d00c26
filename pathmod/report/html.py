"""A report as one HTML page that loads nothing from outside."""

import base64
from collections.abc import Sequence
from html import escape
from typing import Any

import pandas as pd

from pathmod.display.documents import Heading, Part, part_html
from pathmod.display.graphviz import Diagram
from pathmod.display.tables import style_of
from pathmod.display.words import Reference
from pathmod.errors import MissingExtraError, warn
from pathmod.report.contents import Section
from pathmod.report.pictures import image_of, legend_of

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2327; background: #fff;
       max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
h2 { border-bottom: 2px solid #1f5f8b; margin-top: 2.5rem; }
h3 { margin: 1.6rem 0 0.4rem; }
nav a { margin-right: 1rem; color: #1f5f8b; white-space: nowrap; }
pre { background: #f4f6f8; padding: 0.8rem; overflow-x: auto; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px;
        border-top: 1.5px solid; border-bottom: 1.5px solid; margin: 0.5rem 0; }
th, td { padding: 0.15rem 0.7rem; white-space: nowrap; }
thead th { border-bottom: 1px solid; }
tbody th { font-weight: normal; }
tbody tr:nth-child(even) { background: #f4f6f8; }
.journal tbody tr { background: none; }
.journal p, figcaption { font-size: 13px; margin: 0.3rem 0; }
.reference p { margin: 0.3rem 0 0.3rem 2rem; text-indent: -2rem; }
figure { margin: 1rem 0; }
svg, img { max-width: 100%; height: auto; }
@media print { nav { display: none; } table, figure { break-inside: avoid; }
               .journal table { font-size: 11px; } .journal th, .journal td { padding: 1px 4px; }
               .journal th { white-space: normal; } }
"""


def html_report(title: str, sections: Sequence[Section]) -> str:
    lacking: set[str] = set()
    links = (f'<a href="#s{at}">{escape(x.title)}</a>' for at, x in enumerate(sections))
    body = [f"<h1>{escape(title)}</h1>", f"<nav>{' '.join(links)}</nav>"]
    for at, section in enumerate(sections):
        body.append(f'<h2 id="s{at}">{escape(section.title)}</h2>')
        body += map(_part, section.parts)
        for picture in section.pictures:
            try:
                legend = legend_of(picture)
                note = legend and f"<figcaption><i>Note.</i> {escape(legend)}</figcaption>"
                body.append(f"<figure>{_picture(picture, section.title)}{note}</figure>")
            except MissingExtraError as error:
                lacking.add(f"The report lacks a picture. {error}")
                body.append(f"<p>No picture: {escape(str(error))}</p>")
    warn(*sorted(lacking))
    head = (
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>"
    )
    page = ["<!DOCTYPE html>", '<html lang="en">', f"<head>\n{head}\n</head>", "<body>", *body]
    return "\n".join([*page, "</body>", "</html>", ""])


def _part(part: Part) -> str:
    if isinstance(part, Heading):
        return f"<h3>{escape(part.text)}</h3>"
    html = part_html(part, whole=True)
    if isinstance(part, pd.DataFrame):
        return f'<div class="wide{" journal" * bool(style_of(part).grid)}">{html}</div>'
    return f'<div class="reference">{html}</div>' if isinstance(part, Reference) else html


def _picture(picture: Any, title: str) -> str:
    if isinstance(picture, Diagram):
        svg = picture.render("svg").decode()
        return svg[svg.index("<svg") :]
    image = image_of(picture, dpi=150)
    data, width = base64.b64encode(image.png).decode(), round(96 * image.inches[0])
    return f'<img alt="{escape(title)}" width="{width}" src="data:image/png;base64,{data}">'
