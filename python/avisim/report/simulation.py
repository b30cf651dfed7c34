"""The report of `avisim simulate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from avisim.checks import as_instance
from avisim.io.simulation import EXAMPLE_MS, StoredSimulation, Trace, read_stored
from avisim.report import panels
from avisim.report.page import Chapter, counted, write_page
from avisim.sound import Spectrogram

_MOST_SOUNDS = 20
_MOST_RFS = 12
_MOST_TRIALS = 50


def write_report(folder: Path) -> None:
    stored = read_stored(folder)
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
        Chapter("Firing rates", "Over all sounds and trials.", table=_rate_table(summary)),
    ]
    if check := summary["check"]:
        chapters.insert(0, Chapter("Check against NEURON", describe_check(check)))
    lead = (
        f"{counted(summary['n_sounds'], 'sound')} drove {counted(summary['n_cells'], 'cell')} "
        f"through {counted(summary['n_rfs'], 'receptive field')}: "
        f"{counted(summary['n_trials'], 'trial')} and {counted(summary['n_spikes'], 'spike')}, "
        f"from the {summary['engine']} engine with the preset {stored.settings['preset']} and "
        f"the seed {summary['seed']}."
    )
    write_page(folder, stored, "CM cells driven by sound", lead, chapters)


def describe_check(check: dict[str, Any]) -> str:
    opening = f"NEURON repeated {counted(check['trials'], 'trial')}"
    if not check["spikes"] and not check["neuron_spikes"]:
        return f"{opening}, and neither run has a spike in them."
    return (
        f"{opening}: {check['matched']} spikes agree within {check['tolerance_ms']} ms, of "
        f"{check['spikes']} here and {check['neuron_spikes']} there ({check['share']:.1%})."
    )


def _first_of(shown: int, total: int, things: str) -> str:
    return f"These are the first {shown} of {total} {things}. " if total > shown else ""


def _rate_table(summary: dict[str, Any]) -> list[dict[str, object]]:
    rows: dict[str, dict[str, object]] = {}
    for rate in summary["rates"]:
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
        colour = panels.colour_of(trace.cell, place)
        trains = stored.population[trace.rf, trace.cell].spikes[0]
        column[0].set_title(panels.shortened(trace.cell, 40), color=colour)
        panels.draw_spectrogram(column[0], spectrogram, stop_ms)
        injected = trace.injected_pa[: round((stop_ms - start_ms) / spectrogram.frame_ms)]
        panels.draw_frames(column[1], injected, spectrogram, color="0.2")
        column[1].set_ylabel("current (pA)")
        voltage = trace.voltage_mv[: round((stop_ms - start_ms) / trace.sample_ms)]
        times_ms = start_ms + np.arange(len(voltage)) * trace.sample_ms
        column[2].plot(times_ms, voltage, color=colour, linewidth=0.7)
        column[2].set_ylabel("V (mV)")
        panels.draw_raster(column[3], trains[:_MOST_TRIALS], colour)
        column[3].set_ylabel("trial")
        column[3].yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        panels.draw_psth(column[4], trains, start_ms, stop_ms, colour)
        column[4].set(xlabel="time (ms)", xlim=(start_ms, stop_ms))
    for panel in axes.flat:
        panel.label_outer()
    return figure


def _overview_figure(stored: StoredSimulation, traces: Sequence[Trace]) -> Figure:
    n_sounds = min(_MOST_SOUNDS, stored.summary["n_sounds"])
    figure, axes = panels.grid(1, len(traces), 1.2 + 0.45 * n_sounds, sharex=True, sharey=True)
    for place, (trace, panel) in enumerate(zip(traces, axes[0], strict=True)):
        responses = stored.population[trace.rf, trace.cell]
        colour = panels.colour_of(trace.cell, place)
        repeats = min(10, len(responses.spikes[0]))
        intervals = np.array([trials[0] for trials in responses.intervals_ms[:n_sounds]])
        for sound, (start_ms, stop_ms) in enumerate(intervals):
            row = sound * (repeats + 1)
            panel.fill_between([start_ms, stop_ms], row - 0.5, row + repeats - 0.5, color="0.94")
            panels.draw_raster(panel, responses.spikes[sound][:repeats], colour, row)
        panel.set_yticks(
            np.arange(n_sounds) * (repeats + 1) + (repeats - 1) / 2,
            [panels.shortened(stimulus.name, 16) for stimulus in responses.stimuli[:n_sounds]],
        )
        panel.set_title(panels.shortened(trace.cell, 40), color=colour)
        panel.set(xlabel="time (ms)", xlim=(intervals.min(), min(intervals.max(), EXAMPLE_MS)))
    return figure
