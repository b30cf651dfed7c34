"""Axon Binary Format (ABF) files: their recorded channels, and the currents that were commanded."""

from pathlib import Path

import numpy as np

from avisim.errors import InputError
from avisim.io.clamp.abf_command import caveats, played
from avisim.io.clamp.abf_header import AbfFile, Dac, abf_file
from avisim.io.clamp.pairing import is_membrane
from avisim.io.clamp.traces import (
    MV_PER_UNIT,
    VOLTAGE_CLAMP,
    Trace,
    reading,
    rounded_step,
    trace_in,
)

# A change of an input's gain is recorded as one of these, plus the input's number.
_GAIN_CHANGES = 100, 200
_EXPORT = "export it as text from Clampfit"


def read_abf(path: Path) -> list[Trace]:
    with reading(path, "an Axon file"):
        file = abf_file(path)
        if not 1 <= file.sample_us < 1e6:
            raise ValueError(f"its samples are {file.sample_us:g} µs apart")
        if not file.has_one_clock:
            raise InputError(f"{path}: was sampled at two rates; {_EXPORT}, at one rate")
        sample_ms, recorded = rounded_step(file.sample_us / 1000), []
        for adc, sweeps in zip(file.adcs, file.channels(), strict=True):
            trace = trace_in(adc.name or f"input {adc.number}", adc.unit, sweeps, sample_ms)
            if any(first + adc.number in file.changed for first in _GAIN_CHANGES):
                trace = trace._replace(refusal=f"the gain of {trace.name} was changed; {_EXPORT}")
            recorded.append(trace)
        lengths = [len(each) for each in recorded[0].sweeps]
        commands = [_command(path, file, dac, lengths, sample_ms) for dac in file.dacs]
        return _judged(path, file, recorded, commands)


def _command(path: Path, file: AbfFile, dac: Dac, lengths: list[int], sample_ms: float) -> Trace:
    name = f"the command {dac.name or dac.number}"
    trace = trace_in(name, dac.unit, [], sample_ms)
    trace = trace._replace(is_command=True, notes=list(caveats(file, dac)))
    try:
        return trace._replace(sweeps=played(path, file, dac, lengths)) if trace.unit else trace
    except InputError as error:
        return trace._replace(
            refusal=f"{name} is not known, since {error}; give the current with --current"
        )


def _judged(path: Path, file: AbfFile, recorded: list[Trace], commands: list[Trace]) -> list[Trace]:
    """Marks the voltages that are not a free cell's own."""
    outputs = list(zip(file.dacs, commands, strict=True))
    injecting = [dac for dac, each in outputs if each.kind == "current"]
    injects = any(dac.source or dac.holding for dac in injecting)
    # An output that is not in use is in mV too. Without a recorded current, nothing is clamped.
    held = [
        each
        for dac, each in outputs
        if each.kind == "voltage"
        and (dac.source or (not injects and (dac.holding or not dac.number)))
    ] * any(each.kind == "current" for each in recorded)
    averaged = f"its sweeps are averages of {file.n_runs} runs, which smears or hides spikes."

    def judged(voltage: Trace) -> Trace:
        refusal = voltage.refusal
        if any(_follows(_in_mv(voltage), _in_mv(each)) for each in held):
            refusal = VOLTAGE_CLAMP
        elif file.is_episodic and any(dac.subtracts_leak for dac in injecting):
            refusal = "its voltage was changed by leak subtraction; give a recording without it"
        notes = [averaged] if file.is_episodic and file.n_runs > 1 else []
        return voltage._replace(refusal=refusal, notes=notes)

    traces = [judged(each) if each.kind == "voltage" else each for each in recorded]
    has_cell = any(each.kind == "voltage" and is_membrane(_in_mv(each)) for each in traces)
    if held and not has_cell and not injects:
        raise InputError(f"{path}: {VOLTAGE_CLAMP}")
    return traces + [each for each in commands if each.kind == "current"]


def _in_mv(voltage: Trace) -> Trace:
    """Only some of its samples, which are enough to judge it by."""
    factor = MV_PER_UNIT[voltage.unit or "mV"]
    return voltage._replace(sweeps=[factor * x[:: len(x) // 2000 + 1] for x in voltage.sweeps])


def _follows(voltage: Trace, command: Trace) -> bool:
    """A clamped voltage keeps to its command, but for an offset and the moments of its steps."""
    if command.refusal:
        return False
    asked = np.concatenate(command.sweeps)
    errors = np.concatenate(voltage.sweeps) - asked
    if not (known := np.isfinite(errors)).any():
        return False
    errors, asked = errors[known], asked[known]
    off, steps = np.abs(errors - np.median(errors)), np.abs(asked - np.median(asked))
    # The amplifier may add a holding potential of its own, which only a step can tell from rest.
    if (moved := steps > 2).any():
        return bool(np.median(off[moved]) < 0.1 * np.median(steps[moved]) and np.median(off) < 1)
    return bool(asked[0] and abs(np.median(errors)) < 2 and np.quantile(off, 0.99) < 1)
