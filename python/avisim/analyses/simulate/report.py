"""The report of `avisim simulate`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from avisim import plot
from avisim.analyses.simulate.summary import describe_check
from avisim.analyses.simulate.whole_cell_report import own_cell_chapter, whole_cell_chapter
from avisim.data.responses import Responses
from avisim.data.sound import Spectrogram
from avisim.plot.axes import colour_of
from avisim.plot.sounds import draw_frames
from avisim.plot.spikes import draw_psth, draw_voltage
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, counted, shown_median
from avisim.store.result import ResultInFolder
from avisim.store.simulation import EXAMPLE_MS, StoredSimulation, Trace, read_stored
from avisim.support.checks import as_instance
from avisim.support.rows import Rows, levels, where

_MOST_SOUNDS = 20
_MOST_RFS = 12
_MOST_NAMED_CELLS = 4
_MOST_TRIALS = 50


def page_of(found: ResultInFolder) -> Page:
    stored = read_stored(found.folder)
    summary = stored.summary
    examples: dict[str, list[Trace]] = {}
    for trace in stored.examples:
        examples.setdefault(trace.rf, []).append(trace)
    first_rf, first_traces = next(iter(examples.items()))

    chapters = [
        Chapter(
            "Receptive fields",
            _first_of(_MOST_RFS, summary["n_rfs"], "RFs")
            + "Sound drives the cell where the weight is positive (red), and inhibits it "
            "where the weight is negative (blue).",
            [_rf_figure(stored)],
        ),
        *(
            Chapter(
                f"From sound to spikes: RF {rf}",
                f"The sound is {traces[0].stimulus}. The current and the voltage are those of "
                "the first trial, whose noise the cells share. PSTH bins are 10 ms.",
                [_cascade_figure(stored, traces)],
            )
            for rf, traces in examples.items()
        ),
        Chapter(
            f"Every sound: RF {first_rf}",
            _first_of(_MOST_SOUNDS, summary["n_sounds"], "sounds")
            + "A row is a trial, up to ten of each sound.",
            [_overview_figure(stored, first_traces)],
        ),
        Chapter("Firing rates", "Over all sounds and trials.", table=_rate_table(summary["rates"])),
    ]
    if whole := found.data.get("whole_cell"):
        start_ms = _first_spectrogram(stored).start_ms
        chapters.insert(1, whole_cell_chapter(whole, summary["whole_cell"], first_traces, start_ms))
    for name, own in reversed(summary.get("own_cells", {}).items()):
        traces = [trace for trace in first_traces if trace.cell == name]
        chapters.insert(0, own_cell_chapter(name, own, traces, _first_spectrogram(stored).start_ms))
    if gains := summary.get("current_gains"):
        chapters.insert(0, _gain_chapter(gains, stored.settings["target_hz"]))
    if check := summary["check"]:
        chapters.insert(0, Chapter("Check against NEURON", describe_check(check)))
    rates = (
        f"{shown_median(where(summary['rates'], cell=name), 'rate_hz')} Hz for {name}"
        for name in levels(summary["rates"], "cell")[:_MOST_NAMED_CELLS]
    )
    lead = (
        f"The cells' median firing rate over the receptive fields is {', and '.join(rates)}. "
        f"{counted(summary['n_sounds'], 'sound')} drove {counted(summary['n_cells'], 'cell')} "
        f"through {counted(summary['n_rfs'], 'receptive field')}: "
        f"{counted(summary['n_trials'], 'trial')} and {counted(summary['n_spikes'], 'spike')}, "
        f"from the {summary['engine']} engine with the preset {stored.settings['preset']} and "
        f"the seed {summary['seed']}."
    )
    return Page(
        ("Cells" if "own_cells" in summary else "CM cells") + " driven by sound",
        lead,
        chapters,
    )


def _gain_chapter(gains: Rows, target_hz: float | None) -> Chapter:
    text = "Each cell's current is multiplied by its gain. Rates are means over all RFs and sounds."
    if target_hz:
        text += (
            f" The gains were chosen for {target_hz:g} Hz, so the cells get currents of one shape "
            "and of different sizes."
        )
    return Chapter("Gains of the current", text, table=gains)


def _first_of(shown: int, total: int, things: str) -> str:
    return f"These are the first {shown} of {total} {things}. " if total > shown else ""


def _rate_table(rates: Rows) -> list[dict[str, object]]:
    rows: dict[str, dict[str, object]] = {}
    for rate in rates:
        rows.setdefault(rate["rf"], {"RF": rate["rf"]})[f"{rate['cell']} (Hz)"] = rate["rate_hz"]
    return list(rows.values())


def _first_spectrogram(stored: StoredSimulation) -> Spectrogram:
    first = next(iter(stored.population.values())).stimuli[0]
    return as_instance("the stored spectrogram", first.spectrogram, Spectrogram)


def _rf_figure(stored: StoredSimulation) -> Figure:
    spectrogram = _first_spectrogram(stored)
    shown = list(stored.rf_weights.items())[:_MOST_RFS]
    columns = min(4, len(shown))
    rows = -(-len(shown) // columns)
    figure, axes = panels.grid(rows, columns, 2.2 * rows, width=2.75 * columns)
    for panel, (name, weights) in zip(axes.flat, shown, strict=False):
        panels.draw_rf(panel, weights, spectrogram.freq_hz, spectrogram.frame_ms)
        panel.set_title(panels.shortened(name))
    for panel in axes.flat[len(shown) :]:
        panel.set_axis_off()
    return figure


def _cascade_figure(stored: StoredSimulation, traces: Sequence[Trace]) -> Figure:
    spectrogram = _first_spectrogram(stored)
    start_ms = spectrogram.start_ms
    stop_ms = min(spectrogram.stop_ms, start_ms + EXAMPLE_MS)
    figure, axes = panels.grid(5, len(traces), 6.6, sharex=True, sharey="row")
    for place, (trace, column) in enumerate(zip(traces, axes.T, strict=True)):
        colour = colour_of(trace.cell, place)
        responses = stored.population[trace.rf, trace.cell]
        column[0].set_title(panels.shortened(trace.cell, 40), color=colour)
        panels.draw_spectrogram(column[0], spectrogram, stop_ms)
        injected = trace.injected_pa[: round((stop_ms - start_ms) / spectrogram.frame_ms)]
        draw_frames(column[1], injected, spectrogram, color="0.2")
        column[1].set_ylabel("current (pA)")
        voltage = trace.voltage_mv[: round((stop_ms - start_ms) / trace.sample_ms)]
        draw_voltage(column[2], voltage, start_ms, trace.sample_ms, color=colour)
        plot.raster(_first_trials(responses, 1, _MOST_TRIALS), column[3], stimulus=0, color=colour)
        draw_psth(column[4], responses.spikes[0], start_ms, stop_ms, colour)
        column[4].set(xlabel="time (ms)", xlim=(start_ms, stop_ms))
    for panel in axes.flat:
        panel.label_outer()
    return figure


def _overview_figure(stored: StoredSimulation, traces: Sequence[Trace]) -> Figure:
    n_sounds = min(_MOST_SOUNDS, stored.summary["n_sounds"])
    figure, axes = panels.grid(1, len(traces), 1.2 + 0.45 * n_sounds, sharex=True, sharey=True)
    for place, (trace, panel) in enumerate(zip(traces, axes[0], strict=True)):
        responses = stored.population[trace.rf, trace.cell]
        colour = colour_of(trace.cell, place)
        shown = _first_trials(responses, n_sounds, 10)
        plot.raster(shown, panel, color=colour)
        panel.set_yticklabels([panels.shortened(stimulus.name, 16) for stimulus in shown.stimuli])
        panel.set_title(panels.shortened(trace.cell, 40), color=colour)
        intervals = np.concatenate(shown.intervals_ms)
        panel.set(ylabel="", xlim=(intervals.min(), min(intervals.max(), EXAMPLE_MS)))
    return figure


def _first_trials(responses: Responses, n_sounds: int, n_trials: int) -> Responses:
    return Responses(
        responses.stimuli[:n_sounds],
        [trains[:n_trials] for trains in responses.spikes[:n_sounds]],
        intervals_ms=[intervals[:n_trials] for intervals in responses.intervals_ms[:n_sounds]],
    )


# Pickled results of earlier releases name this.
write_report = page_of
