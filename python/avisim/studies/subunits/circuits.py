"""The circuits of figures 4 to 6 of Gorman et al. (2021). They have no noise."""

import dataclasses
from typing import TypedDict

import numpy as np

from avisim import _core
from avisim.icx.circuit import FINE_ITD_US, Circuit
from avisim.icx.tuning import itd_tuning
from avisim.studies.subunits.figure_data import CircuitFigures
from avisim.support.rows import Rows

# The paper prints no values for its examples, so these are from the authors' scripts.
FIGURE_5 = (Circuit(sigma_khz=0.8846, power=1.4917), Circuit(sigma_khz=2.0, power=1 / 7.7708))
FIGURE_6_SIGMAS_KHZ = (0.5, 2.5)
SIGMOID = Circuit(subunit="sigmoid", n_subunits=1, gain=4.5)
_HALF_RANGES_KHZ = (0, 1.25, 2.5)
_POWERS = (*(1 / n for n in range(10, 1, -1)), *range(1, 11))


class CircuitTables(TypedDict):
    power: Rows
    sigmoid: Rows
    examples: Rows


def circuit_tables() -> CircuitTables:
    return {
        "power": [
            tuning_row(Circuit(half_range_khz=half_range, sigma_khz=sigma, power=power))
            for half_range in _HALF_RANGES_KHZ
            for sigma in np.linspace(0.1, 4, 20)
            for power in _POWERS
        ],
        "sigmoid": over_bandwidths(SIGMOID),
        "examples": [tuning_row(circuit) for circuit in FIGURE_5],
    }


def tuning_row(circuit: Circuit) -> dict[str, float | None]:
    tuning = circuit.tuning()
    sizes = {name: getattr(circuit, name) for name in ["half_range_khz", "sigma_khz", "power"]}
    return sizes | {k: getattr(tuning, k) for k in ["sps_percent", "hw_us", "sps_z", "hw_z"]}


def over_bandwidths(subunit: Circuit) -> Rows:
    rows = []
    for sigma_khz in np.linspace(0.1, 5, 25):
        circuit = dataclasses.replace(subunit, sigma_khz=sigma_khz)
        of_input = itd_tuning(FINE_ITD_US, circuit.inputs()[0], noise=0)
        rows.append(tuning_row(circuit) | {"input_sps_percent": of_input.sps_percent})
    return rows


def circuit_figure_data() -> CircuitFigures:
    examples = [dataclasses.replace(SIGMOID, sigma_khz=sigma) for sigma in FIGURE_6_SIGMAS_KHZ]
    return {
        "itd_us": FINE_ITD_US,
        "best_khz": _core.iccl_best_khz(),
        "look_alikes": [{**tuning_row(each), "response": each.respond()} for each in FIGURE_5],
        "sigmoid": [
            {
                "sigma_khz": each.sigma_khz,
                "weights": each.weights()[0],
                "input": each.inputs()[0],
                "output": each.respond(),
            }
            for each in examples
        ],
    }
