"""The report of `avisim study icx`."""

from collections.abc import Sequence
from typing import TypedDict, cast

import numpy as np
from matplotlib.figure import Figure

from avisim.analyses.icx import panels as icx_panels
from avisim.analyses.icx.panels import STACK_CAPTION
from avisim.icx.tables import Drawing, StackFigure
from avisim.plot.axes import add_legend, log_x
from avisim.plot.icx import TONE_COLOURS, draw_cell
from avisim.report import panels
from avisim.report.chapter import Chapter, Page
from avisim.store.result import Result
from avisim.studies.page import study_page
from avisim.support.rows import Rows, column, levels, where

_FACTORS = {
    "spine_diam": "spine diameter (µm)",
    "dendrite_diam": "dendrite diameter (µm)",
    "weight": "weight, over the preset's",
    "drive_hz": "a tone's drive (Hz)",
    "g_pas": "leak (S/cm²)",
}
_REGIONAL_LEAKS = {
    "g_pas_soma": "soma's leak (S/cm²)",
    "g_pas_dendrite": "dendrites' leak (S/cm²)",
    "g_pas_spine": "spines' leak (S/cm²)",
}
_SIZES = {
    "spine_length": "spine length (µm)",
    "dendrite_length": "dendrite length (µm)",
    "soma_size": "soma length and diameter (µm)",
}
_LABELS = {
    "nonlinearity": "variance that a line leaves",
    "stack_over_add": "mean Vstack over mean Vadd",
    "depolarisation_mv": "mean Vstack above rest (mV)",
    "input_mohm": "input resistance at the sites (MΩ)",
}
_SYNAPSE_COLOURS = {"ampa": "#1b7837", "nmda": "#762a83"}
_BAR_COLOURS = [*TONE_COLOURS, "0.3"]
_DOTTED = "Dotted lines are the linear controls."


class _SpineDrawing(Drawing):
    name: str


class _Data(TypedDict):
    presets: list[StackFigure]
    toric: list[StackFigure]
    spines: list[_SpineDrawing]


def page_of(found: Result) -> Page:
    tables, data = found.tables, cast(_Data, found.data)
    combination = ["nonlinearity", "stack_over_add", "depolarisation_mv"]
    first_spine = panels.shortened(data["spines"][0]["name"], 22)
    chapters = [
        Chapter(
            "Figure 7: the three cells",
            f"{STACK_CAPTION} These are the runs of the first seed.",
            [icx_panels.stacks_figure(data["presets"], levels(tables["presets"], "preset"))],
        ),
        Chapter(
            "The factors",
            "Synapse type, diameter, weight, input rate and leak, one at a time, from the spine "
            f"presets. For the dendrite's diameter, the synapses are on the dendrites. {_DOTTED}",
            [_factor_figure(tables["factors"], _FACTORS)],
        ),
        Chapter(
            "A leak that differs between regions",
            f"The other two regions keep the preset's leak. {_DOTTED}",
            [_factor_figure(tables["factors"], _REGIONAL_LEAKS)],
        ),
        Chapter(
            "The paper's ranges of size",
            f"As their length varies, the spines' diameter is the middle of its range. {_DOTTED}",
            [_factor_figure(tables["factors"], _SIZES)],
        ),
        Chapter(
            "Clustering",
            "Clustered: a dendrite or a spine has inputs of one frequency. Mixed: of both. With "
            "the authors' tuning every input hears both tones nearly alike, and with narrow tuning "
            "only its own.",
            [
                _bar_figure(tables[name], "layout", "arrangement", combination, title)
                for name, title in [
                    ("clustering", "authors' tuning"),
                    ("narrow_clustering", "narrow tuning"),
                ]
            ],
        ),
        Chapter(
            "Tone spacing",
            f"The tones are centred on 5 kHz. {_DOTTED}",
            [_spacing_figure(tables["tone_spacing"])],
        ),
        Chapter(
            "Beyond the paper: toric spines",
            "Each spine replaces the twelve that get synapses, and shares their weight among its "
            "sites. Cylinders have the spine's area, and as many sites spread along them. The "
            "spines are drawn at a tenth of their width, so that the loops show, with a black "
            "stub at the neck. These cells are slow, so they hear fewer ITDs.",
            [
                _spine_figure(data["spines"]),
                icx_panels.stacks_figure(
                    data["toric"], [f"{first_spine}, {s}" for s in ["AMPA", "NMDA"]]
                ),
                *(
                    _bar_figure(
                        where(tables["toric"], synapse=synapse),
                        "spine",
                        "shape",
                        ["nonlinearity", "depolarisation_mv", "input_mohm"],
                        synapse.upper(),
                    )
                    for synapse in _SYNAPSE_COLOURS
                ),
            ],
        ),
    ]
    lead = (
        f"Gorman et al. (2021): two tones at {found.settings['n_itds']} interaural time "
        f"differences (ITDs), with {found.settings['n_seeds']} seeds for the spines' sizes "
        "and the input spikes. "
        "Nonlinearity is the share of Vstack's variance that a line through Vadd leaves. "
        "Each effect is the cell's less that of its linear control, which gets the same spikes "
        "through very weak AMPA synapses. An effect must exceed the noise, which is the control's "
        "SD over seeds."
    )
    if found.settings["quick"]:
        lead += " All but the cells of figure 7 have fewer seeds and ITDs here."
    return study_page(found, "How ICx cells combine tones", lead, chapters)


def _factor_figure(rows: Rows, factors: dict[str, str]) -> Figure:
    figure, axes = panels.grid(2, len(factors), 5, sharex="col", sharey="row")
    for (factor, label), pair in zip(factors.items(), axes.T, strict=True):
        for metric, panel in zip(["nonlinearity", "depolarisation_mv"], pair, strict=True):
            for synapse, colour in _SYNAPSE_COLOURS.items():
                own = where(rows, factor=factor, synapse=synapse)
                x, y = column(own, "value"), column(own, metric)
                panel.plot(x, y, "o-", markersize=3, color=colour, label=synapse.upper())
            if metric == "nonlinearity":
                panel.plot(x, column(own, f"linear_control_{metric}"), ":", color="black")
            panel.set(xlabel=label, ylabel=_LABELS[metric])
            if factor.startswith(("weight", "g_pas")):
                log_x(panel)
            panel.label_outer()
    add_legend(axes[0, 0])
    return figure


def _bar_figure(rows: Rows, group: str, kind: str, metrics: list[str], title: str = "") -> Figure:
    groups, kinds = levels(rows, group), levels(rows, kind)
    figure, axes = panels.grid(1, len(metrics), 1.3 + 0.14 * len(groups) * len(kinds), sharey=True)
    height = 0.8 / len(kinds)
    for metric, panel in zip(metrics, axes[0], strict=True):
        for place, each in enumerate(kinds):
            middles = np.arange(len(groups)) - 0.4 + (place + 0.5) * height
            values = column(rows, metric, **{kind: each})
            panel.barh(middles, values, height, color=_BAR_COLOURS[place], label=each)
        panel.set(xlabel=_LABELS[metric], ylim=(len(groups) - 0.5, -0.5))
        # Bars on a log axis have no zero, and would magnify small differences.
        if metric == "input_mohm" and max(column(rows, metric)) > 20 * min(column(rows, metric)):
            log_x(panel)
    axes[0, 0].set_yticks(range(len(groups)), [panels.shortened(name, 24) for name in groups])
    axes[0, 0].set_ylabel(title)
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=len(kinds)
    )
    return figure


def _spacing_figure(rows: Rows) -> Figure:
    presets = levels(rows, "preset")
    figure, axes = panels.grid(1, len(presets), 2.8, sharey=True)
    for preset, panel in zip(presets, axes[0], strict=True):
        for part, colour in [("main_peak", "black"), ("side_peaks", "#d55e00")]:
            x, y = (column(rows, name, preset=preset) for name in ["gap_khz", f"{part}_rms_mv"])
            panel.plot(x, y, "o-", markersize=3, color=colour, label=part.replace("_", " "))
            control = column(rows, f"linear_control_{part}_rms_mv", preset=preset)
            panel.plot(x, control, ":", color=colour)
        panel.set(
            title=preset, xlabel="gap between the tones (kHz)", ylabel="RMS about a line (mV)"
        )
        panel.label_outer()
    add_legend(axes[0, 0])
    return figure


def _spine_figure(spines: Sequence[_SpineDrawing]) -> Figure:
    columns = min(5, len(spines))
    rows = -(-len(spines) // columns)
    figure, axes = panels.grid(rows, columns, 2.4 * rows, width=2.2 * columns + 0.4)
    for panel, spine in zip(axes.flat, spines, strict=False):
        draw_cell(panel, spine, thickness=0.1)
        panel.set_title(panels.shortened(spine["name"], 20))
    for panel in axes.flat[len(spines) :]:
        panel.set_axis_off()
    return figure
