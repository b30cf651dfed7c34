"""`avisim inspect`."""

import contextlib
from heapq import nlargest
from pathlib import Path

import numpy as np

from avisim.analyses.cell_set import data_settings, grouping_of, known_cell, understood
from avisim.analyses.fields import changed_in
from avisim.analyses.model_arguments import names_own_cell
from avisim.analyses.running import running
from avisim.analyses.settings import DataSettings, RunOptions
from avisim.commands.inspect_cell import inspect_cell
from avisim.commands.inspect_clamp import inspect_clamp
from avisim.commands.inspect_summary import Raster, describe
from avisim.commands.settings import InspectSettings
from avisim.data.responses import Responses, Stimulus
from avisim.data.sound import fields_until, spectrogram
from avisim.errors import InputError, gathered_notes
from avisim.groups.design import groups_of
from avisim.io.clamp.recognition import holds_clamp
from avisim.io.names import printable
from avisim.io.recordings.assembly import CellWithNotes
from avisim.support.rows import Row, Rows

_DRAWN_CELLS = 8
_DRAWN_TRIALS = 20
_DRAWN_STIMULI = 60
_DRAWN_MS = 15_000


def inspect(settings: InspectSettings, options: RunOptions) -> list[str]:
    """The lines to print. The flags say what the data are, or else the files do."""
    path = Path(str(settings.data))
    if names_own_cell(str(path), in_results=False):
        return inspect_cell(settings, options)
    of_spikes = [name for name in changed_in(settings, DataSettings) if name != "data"]
    of_clamp = [x for x in changed_in(settings, InspectSettings) if x not in ("data", *of_spikes)]
    if of_spikes and of_clamp:
        spikes, clamp = (each[0].replace("_", "-") for each in (of_spikes, of_clamp))
        raise InputError(
            f"--{spikes} is for spikes, and --{clamp} for current clamp; leave one out"
        )
    # A column of voltages could pass for spike times, but a file of another format cannot.
    if of_clamp or (not of_spikes and holds_clamp(path, in_text=True)):
        return inspect_clamp(settings, options)
    try:
        return _inspect_spikes(settings, options)
    except InputError:
        if of_spikes or not holds_clamp(path, in_text=False):
            raise
    return inspect_clamp(settings, options)


def _inspect_spikes(settings: DataSettings, options: RunOptions) -> list[str]:
    """The notes on the data stand among the lines."""
    with running("inspect", settings, options) as run:
        rows, known = [], {}
        kinds: dict[str, None] = {}
        trials: list[Row] = []
        # The busiest cells show best whether the spikes follow the sounds.
        busiest: list[Responses] = []
        with gathered_notes(printed=False) as notes:
            for cell in understood(settings):
                rows.append(_cell_row(cell))
                known[cell.responses.name] = known_cell(cell)
                kinds |= dict.fromkeys(cell.kinds.values())
                trials += _stimulus_rows(cell.responses)
                busiest = nlargest(_DRAWN_CELLS, [*busiest, cell.responses], lambda c: c.n_spikes)
            grouping = grouping_of(known, settings)
        run.notes += notes
        facts = {name: list(groups_of(grouping.facts, name)) for name in grouping.names}
        lines = [*describe(rows, trials, notes, list(kinds), facts), ""]
        if not run.output:
            return [*lines, "Add -o DIR to see a raster over each sound."]
        run.finish(
            settings=data_settings(settings),
            summary={"cells": rows},
            tables={"cells": rows, "stimuli": trials, **grouping.tables()},
            data={"rasters": _rasters_of(busiest)},
            lines=lines,
        )
    return lines


def _cell_row(cell: CellWithNotes) -> dict[str, str | int]:
    responses = cell.responses
    return {
        "cell": responses.name,
        "source": printable(cell.source),
        "format": cell.layout,
        "unit": cell.unit,
        "onsets": cell.onsets,
        "n_stimuli": len(responses.stimuli),
        "n_trials": responses.n_trials,
        "n_spikes": responses.n_spikes,
    }


def _stimulus_rows(cell: Responses) -> Rows:
    rows = []
    for stimulus, trains, intervals in zip(
        cell.stimuli, cell.spikes, cell.intervals_ms, strict=True
    ):
        times, sound = np.concatenate(trains), stimulus.sound
        rows.append(
            {
                "cell": cell.name,
                "stimulus": stimulus.name,
                "duration_ms": stimulus.duration_ms,
                "sound": printable(sound.source or sound.name) if sound else "",
                "n_labels": len(stimulus.syllables),
                "n_trials": len(trains),
                "start_ms": float(intervals.min()),
                "stop_ms": float(intervals.max()),
                "n_before": int((times < 0).sum()),
                "n_during": int(((times >= 0) & (times < stimulus.duration_ms)).sum()),
                "n_after": int((times >= stimulus.duration_ms).sum()),
            }
        )
    return rows


def _rasters_of(cells: list[Responses]) -> list[Raster]:
    """Cells share a panel where they heard the same sound under the same name."""
    rasters: dict[tuple[str, str | None], Raster] = {}
    for cell in cells:
        for stimulus, trains in zip(cell.stimuli, cell.spikes, strict=True):
            key = stimulus.name, stimulus.sound.source if stimulus.sound else None
            if key not in rasters and len(rasters) < _DRAWN_STIMULI:
                rasters[key] = _empty_raster(stimulus)
            if key in rasters:
                rasters[key]["cells"].append({"name": cell.name, "trains": trains[:_DRAWN_TRIALS]})
    return sorted(rasters.values(), key=lambda raster: raster["spectrogram"] is None)


def _empty_raster(stimulus: Stimulus) -> Raster:
    stop_ms = min(stimulus.duration_ms, _DRAWN_MS)
    shown = stimulus.spectrogram
    if shown is None and stimulus.sound:
        # A sound that the default bands do not suit is drawn without its spectrogram.
        with contextlib.suppress(InputError), gathered_notes(printed=False):
            shown = spectrogram(stimulus.sound)
    return {
        "stimulus": stimulus.name,
        "duration_ms": stimulus.duration_ms,
        "stop_ms": stop_ms,
        "syllables": stimulus.syllables,
        "spectrogram": fields_until(shown, stop_ms) if shown else None,
        "cells": [],
    }
