"""The report of `avisim quadratic`, whose panels the study shares."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avisim.io.analysis import Result
from avisim.report import panels
from avisim.report.page import Section, counted, shown, write_page
from avisim.rows import Rows, column, levels, where

FIT_NAMES = {"full": "full J", "low_rank": "low rank"}
CAPTION = (
    "Each fit has a row of eigenvectors, with their eigenvalues, and a row of the gammatone "
    "shapes that make up J, with their weights. Positive is excitatory. Eigenvectors mix "
    "features, so the two rows need not match one to one."
)
_DRAWN_CELLS = 12
_COLUMNS = 6


def describe_cell(row: Mapping[str, Any]) -> str:
    return (
        f"{row['cell']}: {row['low_rank_excitatory']} excitatory and "
        f"{row['low_rank_suppressive']} suppressive features at low rank. Held-out bits per "
        f"spike: linear {shown(row['linear_bits_per_spike'])}, full J "
        f"{shown(row['full_bits_per_spike'])}, low rank {shown(row['low_rank_bits_per_spike'])}."
    )


def score_section(rows: Rows, test: str = "both") -> Section:
    table = [
        {
            **{key: row[key] for key in ["cell", "area"] if key in row},
            "linear": row["linear_bits_per_spike"],
            **{label: row[f"{name}_bits_per_spike"] for name, label in FIT_NAMES.items()},
            **{
                f"features, {label}": f"+{row[name + '_excitatory']} −{row[name + '_suppressive']}"
                for name, label in FIT_NAMES.items()
            },
            "by the shuffle test": row["shuffle_features"],
        }
        for row in rows
    ]
    tests = "both the shift and the shuffle test" if test == "both" else f"the {test} test"
    text = (
        "Bits per spike on held-out sounds, and the excitatory (+) and suppressive (−) features. "
        f"Those of the full J pass {tests}. That they exist is sure, but song's correlations "
        "inflate their number: the low rank, chosen on held-out likelihood, is the better count."
    )
    return Section("Scores and features", text, table=table)


def write_report(folder: Path, found: Result) -> None:
    rows, tables = found.tables["cells"], found.tables
    sections = [score_section(rows, found.settings["significance"])]
    for name in levels(rows, "cell")[:_DRAWN_CELLS]:
        cell = found.data["cells"][name]
        figures = [
            _search_figure(cell, where(tables["cross_validation"], cell=name)),
            features_figure(cell),
        ]
        relations = relation_table(
            where(tables["pairs"], cell=name), where(tables["suppression"], cell=name)
        )
        sections.append(Section(name, CAPTION, figures, relations))
    lead = describe_cell(rows[0]) if len(rows) == 1 else f"{counted(len(rows), 'cell')}."
    write_page(
        folder,
        "Excitatory and suppressive features",
        lead,
        sections,
        found.summary["notes"],
        found.settings,
    )


def relation_table(pairs: Rows, suppression: Rows) -> Rows:
    return [
        {
            "fit": FIT_NAMES[row["fit"]],
            "relation": relation,
            "shapes": f"{row[first]} and {row[second]}",
            "angle (°)": row[angle],
            "holds": row[holds],
            "by chance": row["chance"],
        }
        for rows, relation, first, second, angle, holds in [
            (pairs, "quadrature", "first", "second", "phase_deg", "quadrature"),
            (suppression, "cross suppression", "excitatory", "suppressive", "angle_deg", "cross"),
        ]
        for row in rows
    ]


def features_figure(cell: Mapping[str, Any], columns: int = _COLUMNS, title: str = "") -> Figure:
    rows = []
    for name, label in FIT_NAMES.items():
        fit = cell[name]
        rows.append(
            (
                label,
                [
                    (f"{v:+.2g}", f)
                    for v, f in zip(fit["eigenvalues"], fit["features"], strict=False)
                ],
            )
        )
        if fit["shapes"]:
            kinds = {True: "broad", False: "narrow"}
            rows.append(
                (
                    "its shapes",
                    [
                        (f"{i}: {s['weight']:+.2g}\n{kinds[s['broadband']]}", s["values"])
                        for i, s in enumerate(fit["shapes"])
                    ],
                )
            )
    columns = max(columns, *(len(patches) for _, patches in rows))
    figure, axes = panels.grid(len(rows), columns, 0.3 + 1.6 * len(rows))
    for (label, patches), row in zip(rows, axes, strict=True):
        _draw_row(row, label, patches, cell)
    figure.suptitle(title)
    return figure


def _draw_row(
    row: Sequence[Axes], label: str, patches: Sequence[Any], cell: Mapping[str, Any]
) -> None:
    for place, axes in enumerate(row):
        if place < len(patches):
            panels.draw_rf(axes, patches[place][1], cell["freq_hz"], cell["frame_ms"])
            axes.set(title=patches[place][0], ylabel="" if place else f"{label}\nkHz")
        else:
            axes.set_axis_off()
    if not patches:
        row[0].text(0, 0.5, f"{label}: no features")


def _search_figure(cell: Mapping[str, Any], tried: Rows) -> Figure:
    figure, ((linear, spectrum, search),) = panels.grid(1, 3, 2.7)
    panels.draw_rf(linear, cell["low_rank"]["h"], cell["freq_hz"], cell["frame_ms"])
    linear.set_title("h, at low rank")
    values = cell["full"]["eigenvalues"][:30]
    spectrum.plot(1 + np.arange(len(values)), values, ".", color="black")
    for place, (test, limit) in enumerate(cell["limits"].items()):
        look = {"color": panels.colour_of(test, place), "linewidth": 0.8}
        spectrum.axhline(limit, label=f"{test} test", **look)
        spectrum.axhline(-limit, **look)
    spectrum.set(xlabel="by magnitude", ylabel="eigenvalue", title="full J")
    panels.add_legend(spectrum)
    for place, smoothness in enumerate(levels(tried, "smoothness")):
        for count, strength in enumerate(levels(tried, "strength")):
            x, y = (
                column(tried, k, smoothness=smoothness, strength=strength)
                for k in ["rank", "bits_per_spike"]
            )
            label = None if count else f"smoothness {smoothness:g}"
            search.plot(x, y, ".-", linewidth=0.8, color=panels.colour_of("", place), label=label)
    search.set(xlabel="rank", ylabel="held-out bits per spike", title="a line a strength")
    search.locator_params(axis="x", integer=True)
    panels.add_legend(search)
    return figure
