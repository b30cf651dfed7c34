"""Which of a file's currents went into the cell of one of its voltages.

The order of the channels decides, unless the voltages clearly answer the currents in another order.
"""

from collections.abc import Sequence

import numpy as np

from avisim.data.clamp_recording import MEMBRANE_MV
from avisim.errors import InputError, listed
from avisim.io.clamp.response import Response, correlation, in_bins, response_to, slope
from avisim.io.clamp.sweeps import usable_sweeps
from avisim.io.clamp.traces import Trace

# What it counts that a current has its voltage's place, where a perfect answer counts 1.
_FOR_ORDER = 0.2
_SAME_PA, _SAME_GAIN = 5, 0.1


@np.errstate(all="ignore")
def usual_value(trace: Trace) -> float:
    """The median, without the NaN or zeros that fill up a sweep."""
    some = np.concatenate([[0], *(each[:: len(each) // 100 + 1] for each in trace.sweeps)])
    recorded = some[np.isfinite(some)]
    return float(np.median(recorded[recorded != 0])) if recorded.any() else 0


def is_membrane(voltage: Trace) -> bool:
    """Not a trigger, a clamped voltage, or an input with nothing on it. It is in mV."""
    return not voltage.refusal and MEMBRANE_MV[0] <= usual_value(voltage) <= MEMBRANE_MV[1]


def current_of(voltage: Trace, voltages: Sequence[Trace], currents: Sequence[Trace]) -> Trace:
    """The traces are in mV and pA. The notes of the one returned say why, where that is needed."""
    if named := [each for each in currents if each.name == voltage.name]:
        return named[0]
    commands = [each for each in currents if each.is_command]
    measured = _assigned(voltage, voltages, [each for each in currents if not each.is_command])
    command = _assigned(voltage, voltages, commands)
    if measured and command:
        chosen = _nearer_the_truth(voltage, measured, command, commands)
        return chosen._replace(notes=[*command.notes, *chosen.notes])
    if own := measured or command:
        return own
    shared = max(currents, key=lambda each: _size_mv(voltage, each))
    return _noted(
        shared, f"{voltage.name} has no current of its own, and is given {shared.name}, another's."
    )


def _noted(trace: Trace, note: str) -> Trace:
    return trace._replace(notes=[*trace.notes, note])


def _response(voltage: Trace, current: Trace) -> Response | None:
    sample_ms = voltage.sample_ms or 0
    if current.refusal or not 0 < sample_ms <= 1:
        return None
    try:
        sweeps = usable_sweeps(voltage, current, sample_ms)
    except InputError:
        return None
    return None if sweeps.fault else response_to(sweeps.currents_pa, sweeps.voltages_mv, sample_ms)


def _size_mv(voltage: Trace, current: Trace) -> float:
    found = _response(voltage, current)
    return found.size_mv if found else 0


def _assigned(voltage: Trace, voltages: Sequence[Trace], currents: Sequence[Trace]) -> Trace | None:
    """Each current goes to one cell. A coupled cell answers it too, but less."""
    # An amplifier's channel that has no cell keeps its place, if it has a current.
    keeps_all = len(voltages) == len(currents) > 1
    cells = [each for each in voltages if keeps_all or each is voltage or is_membrane(each)]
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
    in_order = _FOR_ORDER * np.eye(*scores.shape)
    own = dict(zip(*linear_sum_assignment(scores + in_order, maximize=True), strict=True))
    place = next(k for k, each in enumerate(cells) if each is voltage)
    if place not in own:
        return None
    chosen, score = currents[own[place]], scores[place, own[place]]
    if own[place] != place and score:
        chosen = _noted(chosen, f"{voltage.name} is paired with {chosen.name}, which it answers.")
    spare = [k for k in range(len(currents)) if k not in own.values()]
    rivals = [currents[k] for k in spare if scores[place, k] >= 0.9 * score]
    if names := [each.name for each in rivals if each.is_command and not _is_zero(each)]:
        doubt = f"{voltage.name} is paired with {chosen.name}, but {listed(names)} fits as well."
        return _noted(chosen, doubt)
    return chosen


def _is_zero(current: Trace) -> bool:
    return not any(each.any() for each in current.sweeps)


def _gain_and_offset(measured: Trace, command: Trace) -> tuple[float, float]:
    """The gain is 0 unless the measured current has the shape of the command."""
    pairs = [np.array(each, float) for each in zip(measured.sweeps, command.sweeps, strict=False)]
    known = [each for each in pairs if np.isfinite(each).all()] or [np.zeros((2, 0))]
    got, asked = in_bins(np.concatenate(known, axis=1), measured.sample_ms or 1)
    if not len(got):
        return 0, np.inf
    offset_pa = float(np.median(got - asked))
    got, asked = got - got.mean(), asked - asked.mean()
    follows = np.ptp(asked) > _SAME_PA and correlation(got, asked) > 0.8
    return slope(asked, got) if follows else 0, offset_pa


def _nearer_the_truth(
    voltage: Trace, measured: Trace, command: Trace, commands: Sequence[Trace]
) -> Trace:
    """A measured current is, unless it is an idle input or another cell's."""
    of_measured, of_command = _response(voltage, measured), _response(voltage, command)
    instead = _noted(command, f"{measured.name} does not follow {command.name}, which is read.")
    if not of_measured or not of_command:
        unknown = f"{command.name} is not known, so {measured.name} is taken for the current."
        return _noted(measured, unknown) if of_measured and of_measured.is_clear else command
    gain, offset_pa = _gain_and_offset(measured, command)
    if abs(gain - 1) < _SAME_GAIN:
        return measured
    if any(abs(_gain_and_offset(measured, each)[0] - 1) < _SAME_GAIN for each in commands):
        return instead
    if gain:
        differs = f"{measured.name} is read, and is {gain:.3g} times {command.name}."
        return _noted(measured, f"{differs} Check their gains.")
    if of_measured.is_clear and not of_command.varies:
        return measured
    if of_measured.is_clear and of_measured.correlation > of_command.correlation:
        return _noted(measured, f"{measured.name} is read, as {command.name} explains less.")
    if of_command.varies or of_measured.varies:
        return instead
    if abs(offset_pa) < _SAME_PA:
        return measured
    if _is_zero(command):
        return _noted(
            measured,
            f"{measured.name} holds {offset_pa:.0f} pA though the command is 0, and is read as the "
            "current. If it is an idle input, give the current with --current.",
        )
    return instead
