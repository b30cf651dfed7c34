"""What `avisim icx` plays to a model cell: the paper's tones and their stack, or sounds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avisim.analyses.icx.curves import long_rows
from avisim.analyses.icx.maps import Curve
from avisim.icx import tables
from avisim.icx.conditions import Conditions
from avisim.icx.engine import responses
from avisim.icx.hearing import SoundResponse
from avisim.icx.input_runs import Inputs
from avisim.icx.job import Job, Runs
from avisim.icx.model import Model
from avisim.icx.protocol import ToneStack
from avisim.icx.sounds import alone_and_stacked, tone_name
from avisim.support.checks import Floats
from avisim.support.rows import Rows


class Played(NamedTuple):
    """One stimulus. Its runs, spike times and traces are in the order of the curve's responses."""

    curve: Curve
    job: Job
    runs: Runs
    spike_times_ms: NDArray[Any] | None
    traces: Floats | None


def played_tones(model: Model, stack: ToneStack) -> list[Played]:
    job = model.job()
    runs = Inputs(model.settings, model.sources).stack_runs(stack.itd_us, len(stack.trials))
    numbers = np.arange(stack.trials.size).reshape(stack.trials.shape)
    played = []
    for place, name in enumerate([*(f"{khz:g} kHz" for khz in model.settings.tones_khz), "stack"]):
        spikes, times_ms, traces = (
            None if each is None else each[:, place]
            for each in (stack.spikes, stack.spike_times_ms, stack.traces)
        )
        curve = _curve(name, {"itd_us": stack.itd_us}, stack.trials[:, place], spikes)
        own = runs.part(numbers[:, place].ravel().tolist())
        played.append(Played(curve, job, own, times_ms, traces))
    return played


def played_sound(model: Model, over: Conditions, heard: SoundResponse) -> Played:
    input_hz = heard.input_hz.reshape(len(over.names), *heard.input_hz.shape[-2:])
    inputs = Inputs(model.settings, model.sources)
    return Played(
        _curve(
            over.sound.name, over.axes if over.sound.takes_itd else {}, heard.trials, heard.spikes
        ),
        model.job(over.duration_ms),
        inputs.sound_runs(over.names, input_hz, len(heard.trials), over.shape),
        heard.spike_times_ms,
        heard.traces,
    )


def _curve(name: str, axes: dict[str, Floats], trials: Floats, spikes: Floats | None) -> Curve:
    return Curve(name=name, itd_us=axes.get("itd_us"), axes=axes, voltage_mv=trials, spikes=spikes)


def stack_among(model: Model, played: Sequence[Played]) -> ToneStack | None:
    """The tone stack, if the sounds include the tones that the inputs prefer, and their stack."""
    by_name = {each.curve["name"]: each for each in played}
    wanted = [tone_name(khz) for khz in alone_and_stacked(model.settings)]
    if not by_name.keys() >= set(wanted):
        return None
    last, job, *_ = by_name[wanted[-1]]
    if last["itd_us"] is None or len(last["axes"]) > 1:
        return None
    trials = np.stack([by_name[name].curve["voltage_mv"] for name in wanted], axis=1)
    sizes = job.dt_ms, job.cell.n_segments
    return ToneStack(
        last["itd_us"], trials, model.settings, *model.placement, *sizes, None, model.rest_mv
    )


def response_rows(played: Sequence[Played], of_sounds: bool) -> Rows:
    curves = [each.curve for each in played]
    if of_sounds:
        return long_rows(curves)
    trials = np.stack([curve["voltage_mv"] for curve in curves], axis=1)
    spread = trials.std(axis=0, ddof=1) if len(trials) > 1 else None
    counts = [curve["spikes"].mean(axis=0) for curve in curves if curve["spikes"] is not None]
    assert curves[0]["itd_us"] is not None
    return tables.response_rows(curves[0]["itd_us"], trials.mean(axis=0), spread, counts)


def check_in_neuron(played: Sequence[Played], n_checks: int, threads: int) -> dict[str, float]:
    """The checked runs are spread evenly over all."""
    sizes = [len(each.runs.keys) for each in played]
    spread = np.linspace(0, sum(sizes) - 1, min(n_checks, sum(sizes)))
    chosen, misses = np.unique(spread.round().astype(int)), []
    for each, first, size in zip(played, np.cumsum([0, *sizes]), sizes, strict=False):
        curve, job, runs, *_ = each
        own = [run - first for run in chosen if first <= run < first + size]
        repeated = responses(job, runs.part(own), "neuron", threads, True) if own else []
        for run, found in zip(own, repeated, strict=True):
            n_spikes = 0 if curve["spikes"] is None else curve["spikes"].flat[run]
            misses.append(
                [found.median_mv - curve["voltage_mv"].flat[run], len(found.spikes_ms) - n_spikes]
            )
    largest_mv, largest_spikes = np.abs(misses).max(axis=0)
    check = {"runs": len(chosen), "largest_difference_mv": largest_mv}
    return check | (
        {"largest_difference_spikes": largest_spikes} if curve["spikes"] is not None else {}
    )
