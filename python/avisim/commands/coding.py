"""`avisim coding`."""

import contextlib
from argparse import Namespace
from collections.abc import Callable, Iterable
from typing import Any

from avisim.checks import as_positive, as_seed
from avisim.coding import profile
from avisim.coding.decoding import TAUS_MS
from avisim.coding.rates import RECORDED_BINS, SIMULATED_BINS, coding_metrics, syllable_rates
from avisim.coding.syllables import syllables_of
from avisim.commands.data import cells_of, data_settings
from avisim.commands.publish import publish, text_of_cells
from avisim.drive import Currents
from avisim.errors import InputError, gathered_notes, listed, warn
from avisim.io.hdf5 import is_result
from avisim.io.output import new_folder
from avisim.io.result import Result, read_result
from avisim.io.simulation import read_currents
from avisim.progress import map_threads
from avisim.report.coding import describe_cell, write_report
from avisim.responses import Responses, Stimulus
from avisim.sound import fields_until, spectrogram

_DRAWN_CELLS = 6
_DRAWN_TRIALS = 50
_DRAWN_MS = 15_000


def run(args: Namespace) -> str:
    simulated = is_result(args.data)
    default_bins = SIMULATED_BINS if simulated else RECORDED_BINS
    settings = data_settings(args) | {
        "bins": default_bins if args.bins is None else args.bins,
        "from_zero": args.from_zero,
        "bin_ms": as_positive("--bin-ms", args.bin_ms),
        "tau_ms": sorted({as_positive("--tau-ms", tau) for tau in args.tau_ms or TAUS_MS}),
        "seed": as_seed(args.seed),
    }
    with gathered_notes() as notes, new_folder(args.output, args.overwrite) as folder:
        cells = list(cells_of(args).values())
        currents_of = read_currents(args.data) if simulated else None
        if simulated and read_result(args.data).settings["demo"]:
            warn("The songs are synthetic.")
        _warn_if_segmented(stimulus for cell in cells for stimulus in cell.stimuli)
        found = map_threads(
            lambda cell: _analyse(cell, currents_of, settings),
            cells,
            args.threads,
            "coding",
            "cell",
        )
        rows = [each.numbers for each in found]
        _explain_gaps(cells, rows)
        tables = {
            "cells": rows,
            "syllables": [row for each in found for row in each.arrays.pop("syllables")],
            "decoding": [
                {"cell": each.numbers["cell"], **row}
                for each in found
                for row in each.arrays["decoding"]
            ],
        }
        drawn = [
            each.arrays | {"example": _example_of(cell)}
            for cell, each in zip(cells, found[:_DRAWN_CELLS], strict=False)
        ]
        summary = {"cells": rows, "notes": notes}
        publish(
            args,
            folder,
            Result("coding", settings, summary, tables, {"cells": drawn}),
            write_report,
        )
    return text_of_cells(args, rows, describe_cell, _DRAWN_CELLS)


def _analyse(
    cell: Responses, currents_of: Callable[[str], Currents] | None, settings: dict[str, Any]
) -> profile.Part:
    options = {name: settings[name] for name in ["bins", "from_zero", "bin_ms", "seed"]}
    parts = [
        profile.rate_part(coding_metrics(cell, **options)),
        profile.decoding_part(cell, settings["tau_ms"], settings["seed"]),
    ]
    if currents_of:
        parts.append(profile.tracking_part(cell, currents_of(cell.name), settings["bin_ms"]))
    counts = {"n_stimuli": len(cell.stimuli), "n_trials": cell.n_trials, "n_spikes": cell.n_spikes}
    syllables = [
        {
            "cell": cell.name,
            "stimulus": stimulus,
            "syllable": label,
            "n_rates": len(rates),
            "mean_hz": rates.mean() if len(rates) else None,
            "sd_hz": rates.std(ddof=1) if len(rates) > 1 else None,
        }
        for (stimulus, label), rates in syllable_rates(cell).items()
    ]
    return profile.joined(
        [profile.Part({"cell": cell.name} | counts, {"syllables": syllables}), *parts]
    )


def _example_of(cell: Responses) -> dict[str, Any]:
    place = next((i for i, each in enumerate(cell.stimuli) if each.sound), 0)
    stimulus = cell.stimuli[place]
    stop_ms = min(stimulus.duration_ms, _DRAWN_MS)
    shown = stimulus.spectrogram
    if shown is None and stimulus.sound:
        # A sound that the default bands do not suit is drawn without its spectrogram.
        with contextlib.suppress(InputError):
            shown = spectrogram(stimulus.sound)
    return {
        "stimulus": stimulus.name,
        "stop_ms": stop_ms,
        "syllables": syllables_of(stimulus),
        "trains": cell.spikes[place][:_DRAWN_TRIALS],
        "spectrogram": shown and fields_until(shown, stop_ms),
    }


def _warn_if_segmented(stimuli: Iterable[Stimulus]) -> None:
    if names := dict.fromkeys(s.name for s in stimuli if s.sound and not s.syllables):
        warn(
            f"There are no labels for {listed(names)}, so their syllables are found by amplitude "
            "and no repeats are pooled. --labels takes your own."
        )


def _explain_gaps(cells: list[Responses], rows: list[dict[str, Any]]) -> None:
    names_by_note: dict[str, list[str]] = {}
    for cell, row in zip(cells, rows, strict=True):
        undefined = [name for name, value in row.items() if value is None]
        if not row["rate_hz"]:
            note = "no spikes fall within the stimuli, so most metrics are undefined"
        elif cell.n_trials == len(cell.stimuli):
            note = (
                "with one trial a stimulus, reliability and decoding are undefined, and the plain "
                "noise entropy is too low"
            )
        elif undefined:
            note = f"these data do not define {', '.join(undefined)}"
        else:
            continue
        names_by_note.setdefault(note, []).append(cell.name)
    for note, names in names_by_note.items():
        warn(f"{listed(names)}: {note}.")
