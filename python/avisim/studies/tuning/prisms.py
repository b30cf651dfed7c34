"""A spiny cell whose old inputs prefer an ITD of 0, and whose learned ones a shifted ITD."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from avisim.icx.hearing import play_sound
from avisim.icx.iccl_neuron import draw_inputs
from avisim.icx.input_groups import InputGroup
from avisim.icx.settings import Settings
from avisim.icx.sounds import noise_band
from avisim.icx.toric import ToricSpine
from avisim.support.checks import Floats
from avisim.support.rows import Row, Rows

N_OLD = N_LEARNED = 100
N_INHIBITORY, CLUSTER = 50, 10
# They are a quarter as many and decay twice as fast, so this opens as much as all the excitation.
_INHIBITORY_FACTOR = 8
_NMDA_RATIO = Settings.preset("nmda_spine").weight / Settings.preset("ampa_spine").weight
# From the middle between the old and the learned ITD, so that the grid favours neither.
OFFSETS_US = np.arange(-100.0, 101, 10)
_MATCHING_REPEATS = 16


class Case(NamedTuple):
    """`strength` is a factor on every weight."""

    shift_us: float
    strength: float = 1


# The owl's rule for ITD gives these shifts for the prisms of Knudsen & Knudsen (1989).
NO_SHIFT, USUAL_CASE = "no shift", "11° prisms"
CASES = {
    NO_SHIFT: Case(0),
    USUAL_CASE: Case(41),
    "23° prisms": Case(84),
    "11° prisms, tenfold weights": Case(41, 10),
}


class Wiring(NamedTuple):
    """`inhibited` has the inhibitory inputs' best ITDs in turn: 0 is old, and 1 learned.

    The learned inputs alone depolarise the soma as much as in the wiring that it is `matched` to.
    Scattered inputs are matched to clusters, since strong clusters saturate and match nothing.
    """

    cluster: int = 1
    synapse: str = "ampa"
    inhibited: tuple[int, ...] = ()
    matched: str = ""


PLAIN = "plain"
WIRINGS = {
    PLAIN: Wiring(),
    "clustered": Wiring(CLUSTER),
    "plain, matched to clustered": Wiring(matched="clustered"),
    "NMDA": Wiring(synapse="both"),
    "plain, matched to NMDA": Wiring(matched="NMDA"),
    "clustered NMDA": Wiring(CLUSTER, "both"),
    "NMDA, matched to clustered NMDA": Wiring(synapse="both", matched="clustered NMDA"),
    "old inhibited": Wiring(inhibited=(0,)),
    "both inhibited": Wiring(inhibited=(0, 1)),
    "all three": Wiring(CLUSTER, "both", (0,)),
}
SHAPE_WIRINGS = (PLAIN, "clustered", "NMDA", "old inhibited", "all three")
SIMPLE, TORIC = "simple spines", "toric"
CYLINDERS = {
    "cylinders of equal area and volume": None,
    f"cylinders of equal area, {Settings().spine_diam:g} µm wide": Settings().spine_diam,
}


@dataclass(frozen=True)
class Cell:
    """The seed gives the spines' sizes, the inputs, their spikes and the noise."""

    seed: int
    toric: ToricSpine | None = None

    @cached_property
    def _weight_us(self) -> float:
        """That which suits simple spines, so that every shape gets the same."""
        inputs = draw_inputs(N_OLD + N_LEARNED, seed=self.seed)
        found = play_sound(noise_band(), itd_us=[0], inputs=inputs, seed=self.seed, progress=False)
        assert found.settings is not None
        return found.settings.weight

    def curve_mv(
        self, wiring: Wiring, case: Case, itd_us: Floats, repeats: int, gains: Sequence[float]
    ) -> Floats:
        """The depolarisation. `gains` are factors on the weights of old and of learned inputs."""
        sides = [0] * N_OLD + [1] * N_LEARNED + [*wiring.inhibited] * N_INHIBITORY
        # One seed draws the same neurons around any ITD.
        drawn = [
            draw_inputs(N_OLD + N_LEARNED + N_INHIBITORY, seed=self.seed, best_itd_us=best_us)
            for best_us in (0, case.shift_us)
        ]
        neurons = [drawn[side][i] for i, side in enumerate(sides[: len(drawn[0])])]
        old, learned = neurons[:N_OLD], neurons[N_OLD : N_OLD + N_LEARNED]
        weight = case.strength * self._weight_us
        groups = [
            InputGroup(old, weight=gains[0] * weight),
            InputGroup(
                learned, weight=gains[1] * weight, synapse=wiring.synapse, cluster=wiring.cluster
            ),
        ]
        if inhibitory := neurons[N_OLD + N_LEARNED :]:
            weight *= _INHIBITORY_FACTOR
            groups.append(InputGroup(inhibitory, weight=weight, synapse="gaba", where="dendrite"))
        found = play_sound(
            noise_band(seed=self.seed),
            Settings(seed=self.seed, nmda_ratio=_NMDA_RATIO if wiring.synapse == "both" else 1),
            itd_us,
            inputs=groups,
            toric=self.toric,
            repeats=repeats,
            threads=1,
            progress=False,
        )
        return np.asarray(found.trials.mean(axis=0) - found.rest_mv)

    def learned_alone_mv(self, wiring: Wiring, strength: float, gain: float) -> float:
        case, best_us = Case(0, strength), np.zeros(1)
        return float(self.curve_mv(wiring, case, best_us, _MATCHING_REPEATS, (0, gain))[0])

    def matching_gain(self, wiring: Wiring, strength: float) -> float:
        wanted_mv = self.learned_alone_mv(WIRINGS[wiring.matched], strength, 1)

        def miss(log_gain: float) -> float:
            gain = np.exp(log_gain)
            return float(np.log(self.learned_alone_mv(wiring, strength, gain) / wanted_mv))

        return float(np.exp(optimize.newton(miss, 0, x1=-0.3, tol=0.01)))


def best_itd_us(itd_us: Floats, response: Floats) -> float | None:
    """The centre of mass of the main peak's upper half, or None if that reaches the grid's end."""
    fine_us = np.linspace(itd_us[0], itd_us[-1], 20 * (len(itd_us) - 1) + 1)
    height = np.interp(fine_us, itd_us, response) - (response.min() + response.max()) / 2
    stretch = np.cumsum(height <= 0)
    peak = (stretch == stretch[height.argmax()]) & (height > 0)
    if peak[0] or peak[-1] or not peak.any():
        return None
    return float(np.average(fine_us[peak], weights=height[peak]))


def _measured(cell: Cell, wiring: str, case: Case, repeats: int, gain: float = 1) -> Row:
    itd_us = case.shift_us / 2 + OFFSETS_US
    curve_mv = cell.curve_mv(WIRINGS[wiring], case, itd_us, repeats, (1, gain))
    return {
        "wiring": wiring,
        "seed": cell.seed,
        "best_itd_us": best_itd_us(itd_us, curve_mv),
        "peak_mv": curve_mv.max(),
        "curve_mv": curve_mv,
    }


def prism_rows(seed: int, cases: Sequence[str], repeats: int) -> Rows:
    cell, rows = Cell(seed), []
    for name, wiring in WIRINGS.items():
        gains = {
            strength: cell.matching_gain(wiring, strength) if wiring.matched else 1
            for strength in {CASES[case].strength for case in cases}
        }
        for case in cases:
            gain = gains[CASES[case].strength]
            measured = _measured(cell, name, CASES[case], repeats, gain)
            rows.append({"table": "prism_cells", "case": case, **measured, "learned_gain": gain})
    return rows


def shape_rows(seed: int, spine: ToricSpine | None) -> Rows:
    """One repeat does, since all shapes get the same spikes."""
    shapes: dict[str, ToricSpine | None] = {SIMPLE: None}
    if spine:
        shapes = {name: spine.as_cylinder(diam=diam) for name, diam in CYLINDERS.items()}
        shapes[TORIC] = spine
    rows = []
    for shape, toric in shapes.items():
        cell = Cell(seed, toric)
        labels = {"table": "shape_cells", "spine": spine.name if spine else None, "shape": shape}
        for wiring in SHAPE_WIRINGS:
            rows.append({**labels, **_measured(cell, wiring, CASES[USUAL_CASE], 1)})
    return rows
