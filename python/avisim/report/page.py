"""A self-contained HTML page of sections, tables and figures."""

import base64
import io
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from avisim import _core

REPORT = "report.html"


@dataclass(frozen=True)
class Section:
    """`table` is rows that map a heading to a value."""

    title: str
    text: str = ""
    figures: Sequence[Figure] = ()
    table: Sequence[Mapping[str, object]] = field(default_factory=list)
    scrolls: bool = True


def write_page(
    folder: Path,
    title: str,
    lead: str,
    sections: Sequence[Section],
    notes: Sequence[str],
    settings: Mapping[str, object],
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"png": _png, "shown": shown}
    page = environment.get_template("page.html").render(
        title=title,
        lead=lead,
        sections=sections,
        notes=notes,
        settings=json.dumps(settings, indent=1, ensure_ascii=False),
        version=_core.version(),
    )
    (folder / REPORT).write_text(page, encoding="utf-8")


def shown(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "undefined"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return str(value)


def counted(n: int, noun: str, plural: str = "") -> str:
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
