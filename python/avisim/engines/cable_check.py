"""Compares the fast engine with NEURON, once for each cell that has mechanisms of its own.

The probe does not depend on what the user is about to play, so results do not either.
"""

import dataclasses
import hashlib
import json
import math
import sys
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from avisim import _core
from avisim.data.cable_cell import CableCell, digest_of
from avisim.data.spikes import agreement
from avisim.data.synapses import Connection
from avisim.engines.cable import Probe, Trial, Wiring, core_run, given_inputs
from avisim.engines.cable_neuron import simulate_in_neuron
from avisim.engines.options import Options
from avisim.errors import InputError
from avisim.nmodl.equations import equations_of
from avisim.nrn.cache import remembered
from avisim.support.checks import Floats

_FRAME_MS, _SAMPLE_MS = 5, 0.025
# In units of the current that just makes the cell fire: rest, a step down, and an uneven drive.
_PROBE = np.array([0, 0, -0.25, -0.25, -0.25, 0, 2, 2, 1, 2.5, 2, 0, 0, 3, 1.5, 1, 2, 2.5, 0, 0])
_INPUT_SPIKES_MS = [5.0, 12.3, 15.1, 17.2, 60.7]
_SPIKE_MV = -30
_WEAKEST_PA_PER_PF, _MOST_DOUBLINGS = 0.05, 14
_WITHIN_MS, _LEAST_SHARE, _WITHIN_MV = 0.2, 0.95, 0.15
# NEURON's steps: for a first look, for a closer one, and those that its users take.
_FINE_MS, _FINER_MS, _USUAL_MS = 0.01, 0.002, 0.025
_REFINEMENTS = (1, 1.5, 2, 4)
# Verdicts are cached under this number. Raise it when the check or the fast engine changes.
_METHOD = 1


class Check(NamedTuple):
    """`refinement` is the factor on the steps with which the cell agrees, or 0 if none does."""

    refinement: float
    text: str


class _Match(NamedTuple):
    n_spikes: int
    share: float
    error_ms: float
    error_mv: float

    @property
    def is_close(self) -> bool:
        return self.share >= _LEAST_SHARE and self.error_mv <= _WITHIN_MV

    def is_closer_than(self, other: "_Match") -> bool:
        errors = [(self.error_ms, other.error_ms), (self.error_mv, other.error_mv)]
        return self.share >= other.share and all(ours <= theirs / 2 for ours, theirs in errors)

    def __str__(self) -> str:
        spikes = f"{self.share:.0%} of {self.n_spikes} spikes lie within {_WITHIN_MS} ms, and "
        voltage = f"the voltage differs by a median of {self.error_mv:.2g} mV"
        return spikes + voltage if self.n_spikes else voltage


def checked(cell: CableCell, connections: Sequence[Connection]) -> Check:
    """A changed cell goes by its original. Each kind of synapse that is driven is tried too."""
    strongest: dict[str, Connection] = {}
    for synapse, weight, _ in sorted(connections, key=lambda each: abs(each.weight)):
        # A sweep of the weight then needs few checks.
        rounded = weight and math.copysign(4 ** round(math.log(abs(weight), 4)), weight)
        strongest[cell.placed[synapse].mechanism] = Connection(synapse, rounded, 0)
    return _checked(cell.original or cell, tuple(strongest.values()))


def _checked(cell: CableCell, connections: tuple[Connection, ...]) -> Check:
    equations = [equations_of(mod).text for mod in cell.mod_files.values() if mod.text]
    engine = _METHOD, _core.version(), _core.simd_target()
    key = repr((digest_of(cell), connections, equations, engine))

    def compare() -> str:
        print(f"avisim: comparing {cell.name} with NEURON, once", file=sys.stderr)
        found = _Comparison(cell, connections).check()
        print(f"avisim: {found.text}", file=sys.stderr)
        return json.dumps(found)

    return Check(
        *json.loads(remembered(f"check-{hashlib.sha256(key.encode()).hexdigest()[:24]}", compare))
    )


class _Comparison:
    def __init__(self, cell: CableCell, connections: Sequence[Connection]) -> None:
        self.cell = cell
        probes = [Probe("v", cell.placed[each.synapse].place) for each in connections]
        self.wiring = Wiring(connections, probes)
        self.options = Options(record_voltage=True, sample_ms=_SAMPLE_MS, threshold_mv=_SPIKE_MV)
        self.run = core_run([cell], self.wiring)
        currents_pa = [_PROBE * self._firing_pa(), *[0 * _PROBE] * bool(connections)]
        self.inputs = list(
            zip(currents_pa, [[np.empty(0)], [np.array(_INPUT_SPIKES_MS)]], strict=False)
        )

    def _fast(
        self, inputs: Sequence[tuple[Floats, list[Floats]]], refinement: float
    ) -> list[Trial] | None:
        currents, spikes = zip(*inputs, strict=True)
        given = given_inputs(currents, _FRAME_MS, spikes)
        try:
            found = self.run.simulate([0] * len(inputs), given, self.options, refinement, 1, None)
        except InputError:
            return None
        return [Trial(*each) for each in found]

    def _firing_pa(self) -> float:
        current_pa = _WEAKEST_PA_PER_PF * self.cell.capacitance_pf
        for _ in range(_MOST_DOUBLINGS):
            found = self._fast([(np.full(8, current_pa), [np.empty(0)])], 1)
            if not found or len(found[0].spikes_ms):
                break
            current_pa *= 2
        return current_pa

    def _neuron(self, dt_ms: float) -> list[Trial]:
        options = dataclasses.replace(self.options, engine="neuron", dt_ms=dt_ms)
        cells = [self.cell] * len(self.inputs)
        return simulate_in_neuron(
            cells, self.inputs, _FRAME_MS, self.wiring, options, 1, lambda _: None
        )

    def check(self) -> Check:
        opening = "In a short run, the fast engine"
        fast = cache(lambda refinement: self._fast(self.inputs, refinement))
        if (found := _match(fast(1), self._neuron(_FINE_MS))).is_close:
            return Check(1, f"{opening} agrees with NEURON: {found}.")
        # NEURON solves some mechanisms to first order only, and some cells amplify any error.
        converged = self._neuron(_FINER_MS)
        usual = _match(self._neuron(_USUAL_MS), converged)
        for refinement in _REFINEMENTS:
            found = _match(fast(refinement), converged)
            steps = f" with {refinement:g} times its usual steps" * (refinement > 1)
            if found.is_close:
                return Check(refinement, f"{opening}{steps} agrees with NEURON: {found}.")
            if found.is_closer_than(usual):
                return Check(
                    refinement,
                    f"{opening}{steps} is closer to converged NEURON than NEURON is at {_USUAL_MS} "
                    f"ms: {found}. At that step, {usual}.",
                )
        how = found if found.error_mv < math.inf else "its voltage is not finite"
        return Check(0, f"{opening} does not agree with NEURON: {how}.")


def _match(trials: list[Trial] | None, reference: list[Trial]) -> _Match:
    if trials is None:
        return _Match(0, 0, math.inf, math.inf)
    spikes = agreement([t.spikes_ms for t in trials], [t.spikes_ms for t in reference], _WITHIN_MS)
    errors_ms, errors_mv = [0.0], []
    for ours, theirs in zip(trials, reference, strict=True):
        # A spike that one run lacks is far from any of the other's.
        apart_ms = np.abs(np.subtract.outer(ours.spikes_ms, theirs.spikes_ms))
        errors_ms += [each for axis in (0, 1) for each in apart_ms.min(axis, initial=_FRAME_MS)]
        traces = [np.array([each.voltage_mv, *each.traces]) for each in (ours, theirs)]
        errors_mv += list(np.median(np.abs(traces[0] - traces[1]), axis=1))
    return _Match(spikes.other_spikes, spikes.share, float(np.mean(errors_ms)), max(errors_mv))
