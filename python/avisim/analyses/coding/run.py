"""`run_coding`, which is `avisim coding`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from avisim.analyses.cell_set import Cells, CellsResult, data_settings
from avisim.analyses.coding.cell import (
    Baseline,
    CellCoding,
    Choices,
    DrawnCell,
    coding_of,
    example_of,
)
from avisim.analyses.coding.settings import CodingSettings
from avisim.analyses.coding.summary import describe_cell, describe_populations
from avisim.analyses.coding.tables import (
    between_kinds,
    compared_kinds,
    population_rows,
    stimulus_rows,
)
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.coding.profile import DECODING_COLUMNS, CellArrays
from avisim.coding.rates import RECORDED_BINS, SIMULATED_BINS, CodingMetrics
from avisim.coding.response import BASELINE_MS, ResponseMetrics, inferred_baseline_ms
from avisim.data.responses import Responses
from avisim.errors import listed, warn
from avisim.store.simulation import read_currents
from avisim.support.checks import as_duration_ms, as_positive, as_whole, field_names
from avisim.support.rows import Row

_DRAWN_CELLS = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class CodingCell:
    """What `run_coding` found in one cell. A number that the data do not define is None.

    Attributes
    ----------
    metrics : CodingMetrics
        Its selectivity, entropies, mutual information and reliability.
    accuracy, chance : float or None
        The share of trials that decoding assigns to the right stimulus, and that share by chance.
        Each is the mean over the time constants.
    best_tau_ms : float or None
        The time constant in ms at which decoding did best.
    template_accuracy : float or None
        The same accuracy by template matching, where the others are by k-means.
    response : ResponseMetrics
        Its spontaneous and driven rates, whether it responds, its latency and its reliability.
    """

    metrics: CodingMetrics
    accuracy: float | None
    chance: float | None
    best_tau_ms: float | None
    template_accuracy: float | None = None
    response: ResponseMetrics | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CodingResult(CellsResult):
    """What `run_coding` found.

    Its tables are `cells`, `stimuli`, `syllables` and `decoding`. Several cells also have
    `populations`, and with groups there are `facts` and `groups`.

    Attributes
    ----------
    cells : mapping of str to CodingCell
        Each cell's metrics, by its name.
    failures : mapping of str to str
        Why each of the other cells was left out.
    """

    cells: Mapping[str, CodingCell]
    # For the studies, which draw their own figures.
    _arrays: Mapping[str, CellArrays] = field(default_factory=dict, repr=False)


def run_coding(settings: CodingSettings, options: RunOptions | None = None) -> CodingResult:
    """Measures how selective, informative, reliable and decodable cells are, as `avisim coding`.

    Parameters
    ----------
    settings : CodingSettings
        The cells, and how to measure them.
    options : RunOptions, optional
        Where the result goes, and on which cores or cluster the cells run.

    Returns
    -------
    CodingResult
        Each cell's metrics. It can save itself, and write its report.

    Examples
    --------
    This synthetic cell always answers one of two syllables, and never the other.

    >>> import avisim as av
    >>> parts = [(0, 100, "a"), (100, 200, "b")]
    >>> songs = [av.Stimulus(name, 200, syllables=parts) for name in ["one", "two"]]
    >>> cell = av.Responses(songs, [[[10, 50]] * 4, [[30, 70]] * 4], name="mine")
    >>> found = run_coding(av.CodingSettings(cell)).cells["mine"]
    >>> round(found.metrics.mi, 6), found.accuracy
    (1.0, 1.0)
    """
    with running("coding", settings, options) as run:
        cells = Cells(settings, run)
        usual_bins = SIMULATED_BINS if cells.simulated else RECORDED_BINS
        choices = Choices(
            as_whole("bins", usual_bins if settings.bins is None else settings.bins, 2, 10_000),
            settings.from_zero,
            as_positive("--bin-ms", settings.bin_ms),
            sorted(
                {as_duration_ms("--tau-ms", tau) for tau in settings.tau_ms if settings._decodes}
            ),
            settings.seed,
        )
        currents_of = read_currents(cells.path) if cells.path and cells.simulation else None

        baseline = None if settings._as_published else _baseline_of(settings, cells)

        def work_for(name: str) -> Callable[[Responses, int], CellCoding]:
            return partial(coding_of, choices, baseline, currents_of(name) if currents_of else None)

        measured, arrays, syllables, decoding = {}, {}, [], []
        stimuli: list[Row] = []
        kinds = compared_kinds(cells.kinds)
        rows: list[Mapping[str, object]] = []
        drawn: list[DrawnCell] = []
        segmented: dict[str, None] = {}
        for name, found in cells.analysed(work_for, brief=True):
            if "rates_hz" not in found:
                # An older release finished this task.
                found = work_for(name)(cells[name], 1)
            measured[name], arrays[name] = _cell_of(found), found["arrays"]
            rows.append({"cell": name, **found["counts"], **found["numbers"]})
            if response := measured[name].response:
                rows[-1] = {**rows[-1], **between_kinds(response, cells.kinds[name], kinds)}
                stimuli += stimulus_rows(name, response, cells.kinds[name])
            syllables += found["syllables"]
            decoding += [{"cell": name, **row} for row in found["arrays"]["decoding"]]
            segmented |= dict.fromkeys(found["segmented"])
            if len(drawn) < _DRAWN_CELLS:
                drawn.append({**found["arrays"], "example": example_of(cells[name])})
        if segmented:
            warn(
                f"There are no labels for {listed(segmented)}, so their syllables are found by "
                "amplitude and no repeats are pooled. --labels takes your own."
            )
        _explain_gaps(rows, () if settings._decodes else DECODING_COLUMNS)
        populations = (
            population_rows(cells, list(measured), settings.seed, run.cores) if baseline else []
        )
        record = run.finish(
            settings=data_settings(settings)
            | choices._asdict()
            | {"baseline_ms": baseline and (baseline.unstated_ms or baseline.length_ms)},
            summary={"cells": rows},
            tables={
                "cells": rows,
                "stimuli": stimuli,
                "syllables": syllables,
                "decoding": decoding,
                **({"populations": populations} if populations else {}),
                **cells.failure_rows(),
            },
            data={"cells": drawn},
            lines=cells.lines(list(map(describe_cell, rows)), _DRAWN_CELLS)
            + describe_populations(populations),
        )
    return CodingResult(cells=measured, failures=cells.failures, _arrays=arrays, _record=record)


def _cell_of(found: CellCoding) -> CodingCell:
    """Rebuilds the objects from the plain data that a task must return."""
    numbers = found["numbers"]
    known = {**numbers, **found["arrays"]}
    metrics = CodingMetrics(**{name: known[name] for name in field_names(CodingMetrics)})  # type: ignore[arg-type]
    response = None
    if found["rates_hz"]:
        known["rates_hz"] = found["rates_hz"]
        response = ResponseMetrics(**{name: known[name] for name in field_names(ResponseMetrics)})  # type: ignore[arg-type]
    return CodingCell(
        metrics=metrics,
        response=response,
        template_accuracy=numbers.get("template_accuracy"),
        **{name: numbers[name] for name in DECODING_COLUMNS},
    )


def _baseline_of(settings: CodingSettings, cells: Cells) -> Baseline:
    """All cells have one baseline, or else a quiet one would seem to have had none."""
    if settings.baseline_ms is not None:
        return Baseline(*[as_duration_ms("--baseline-ms", settings.baseline_ms)] * 2)
    unstated_ms = inferred_baseline_ms(min(cells.earliest_ms.values()))
    if unstated_ms and (quiet := [name for name, ms in cells.earliest_ms.items() if not ms]):
        warn(
            f"{listed(quiet)}: has no spike before any onset that could show such a recording. "
            "Unless its trials say when they start, its spontaneous rate counts as 0."
        )
    return Baseline(BASELINE_MS, unstated_ms)


def _explain_gaps(rows: Sequence[Mapping[str, object]], skipped: Sequence[str]) -> None:
    names_by_note: dict[str, list[str]] = {}
    for row in rows:
        undefined = [name for name, value in row.items() if value is None and name not in skipped]
        # Many data sets have no silence, and a model cell without noise has no spread of rates.
        usual = ("spontaneous_hz", "latency_ms", "d_prime")
        undefined = [name for name in undefined if not name.startswith(usual)]
        if not row["rate_hz"]:
            note = "no spikes fall within the stimuli, so most metrics are undefined"
        elif row["n_trials"] == row["n_stimuli"]:
            note = (
                "with one trial a stimulus, reliability and decoding are undefined, and the plain "
                "noise entropy is too low"
            )
        elif undefined:
            note = f"these data do not define {', '.join(undefined)}"
        else:
            continue
        names_by_note.setdefault(note, []).append(str(row["cell"]))
    for note, names in names_by_note.items():
        warn(f"{listed(names)}: {note}.")
