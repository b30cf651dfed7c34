"""Which of a file's currents went into the cell of one of its voltages.

The order of the channels decides, unless the voltages clearly answer the currents in another order.
"""

from collections.abc import Sequence

import numpy as np

from avisim.errors import InputError
from avisim.io.clamp.response import Response, correlation, in_bins, response_to, slope
from avisim.io.clamp.sweeps import MEMBRANE_MV, usable_sweeps
from avisim.io.clamp.traces import Trace

# What it counts that a current has its voltage's place, where a perfect answer counts 1.
_FOR_ORDER = 0.2
_SAME_PA = 5


def is_membrane(voltage: Trace) -> bool:
    """Not a trigger, a clamped voltage, or an input with nothing on it. It is in mV."""
    some = np.concatenate([[np.nan], *(each[:: len(each) // 100 + 1] for each in voltage.sweeps)])
    some = some[np.isfinite(some) & (some != 0)]
    usual_mv = np.median(some) if len(some) else 0
    return not voltage.refusal and bool(MEMBRANE_MV[0] <= usual_mv <= MEMBRANE_MV[1])


def current_of(voltage: Trace, voltages: Sequence[Trace], currents: Sequence[Trace]) -> Trace:
    """The traces are in mV and pA. The notes of the one returned say why, where that is needed."""
    if named := [each for each in currents if each.name == voltage.name]:
        return named[0]
    cells = [each for each in voltages if each is voltage or is_membrane(each)]
    measured = _assigned(voltage, cells, [each for each in currents if not each.is_command])
    command = _assigned(voltage, cells, [each for each in currents if each.is_command])
    if measured and command:
        return _nearer_the_truth(voltage, measured, command)
    if own := measured or command:
        return own
    shared = max(currents, key=lambda each: _size_mv(voltage, each))
    return _noted(
        shared, f"{voltage.name} has no current of its own, and is given {shared.name}, another's."
    )


def _noted(trace: Trace, note: str) -> Trace:
    return trace._replace(notes=[*trace.notes, note])


def _response(voltage: Trace, current: Trace) -> Response | None:
    if current.refusal or not voltage.sample_ms:
        return None
    try:
        currents_pa, voltages_mv, _ = usable_sweeps(voltage, current, voltage.sample_ms)
    except InputError:
        return None
    return response_to(currents_pa, voltages_mv, voltage.sample_ms)


def _size_mv(voltage: Trace, current: Trace) -> float:
    found = _response(voltage, current)
    return found.size_mv if found else 0


def _assigned(voltage: Trace, cells: Sequence[Trace], currents: Sequence[Trace]) -> Trace | None:
    """Each current goes to one cell. A coupled cell answers it too, but less."""
    if len(cells) == len(currents) == 1 or not currents:
        return currents[0] if currents else None
    from scipy.optimize import linear_sum_assignment

    sizes, scores = np.zeros((2, len(cells), len(currents)))
    for row, column in np.ndindex(sizes.shape):
        if (found := _response(cells[row], currents[column])) and found.is_a_cells:
            sizes[row, column], scores[row, column] = found.size_mv, found.correlation**2
    scores *= sizes / np.maximum(sizes.max(axis=0), 1e-9)
    # A waveform that is not known may be the one that a cell answers.
    scores[:, [bool(each.refusal) for each in currents]] = 2 * _FOR_ORDER
    scores += _FOR_ORDER * np.eye(*scores.shape)
    own = dict(zip(*linear_sum_assignment(scores, maximize=True), strict=True))
    place = next(k for k, each in enumerate(cells) if each is voltage)
    if place not in own:
        return None
    chosen = currents[own[place]]
    if own[place] == place or not sizes[place, own[place]]:
        return chosen
    return _noted(chosen, f"{voltage.name} is paired with {chosen.name}, which it answers best.")


def _nearer_the_truth(voltage: Trace, measured: Trace, command: Trace) -> Trace:
    """A measured current is, unless it is an idle input or another cell's."""
    of_measured, of_command = _response(voltage, measured), _response(voltage, command)
    if not of_measured:
        return command
    if not of_command:
        unknown = f"{command.name} is not known, so {measured.name} is taken for the current."
        return _noted(measured, unknown) if of_measured.is_clear else command
    pairs = zip(measured.sweeps, command.sweeps, strict=True)
    known = [(got, asked) for got, asked in pairs if np.isfinite(asked).all()]
    got, asked = (
        np.concatenate(in_bins(each, voltage.sample_ms or 1)) for each in zip(*known, strict=True)
    )
    offset_pa = float(np.median(got - asked))
    got, asked = got - got.mean(), asked - asked.mean()
    if of_command.varies and correlation(got, asked) > 0.8:
        gain = slope(asked, got)
        if abs(gain - 1) < 0.1:
            return measured
        return _noted(
            measured,
            f"{measured.name} is read as the current, and is {gain:.3g} times {command.name}. "
            "Check their gains.",
        )
    if (
        of_measured.is_clear
        and of_measured.correlation > of_command.correlation * of_command.varies
    ):
        differs = (
            f"{measured.name} is not {command.name}. The voltage answers it better, so it is read."
        )
        return _noted(measured, differs) if of_command.varies else measured
    if not of_command.varies and not of_measured.varies:
        if abs(offset_pa) < _SAME_PA:
            return measured
        if not any(each.any() for each in command.sweeps):
            return _noted(
                measured,
                f"{measured.name} holds {offset_pa:.0f} pA though the command is 0, and is read as "
                "the current. If it is an idle input, give the current with --current.",
            )
    return _noted(
        command, f"{measured.name} does not follow {command.name}, which is read instead."
    )
