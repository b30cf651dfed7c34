"""Gorman et al. (2021), figures 4 to 6, and whether two layers describe its compartmental cells."""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from avisim import _core
from avisim.icx.circuit import FINE_ITD_US, Circuit
from avisim.icx.layers import ENOUGH
from avisim.icx.model import make_model
from avisim.icx.settings import PRESETS
from avisim.icx.tables import drawing_of
from avisim.icx.toric import ToricSpine
from avisim.icx.tuning import itd_tuning
from avisim.icx.validation import PATTERNS, REPEATS, figure_data, score_rows, validate_model
from avisim.rows import Rows
from avisim.studies.frame import Outcome, Plan, by_table
from avisim.studies.inputs import spine_digests, spines_of
from avisim.studies.settings import ToricSettings
from avisim.studies.subunits_findings import EXAMPLE_SIGMAS_KHZ, findings_of, look_alikes
from avisim.tasks.executors import Task

_CIRCUITS = "circuits and their inputs"
_HALF_RANGES_KHZ = (0, 1.25, 2.5)
_POWERS = (*(1 / n for n in range(10, 1, -1)), *range(1, 11))
_SIGMOID = Circuit(subunit="sigmoid", n_subunits=1, gain=4.5)
_SPINE_DIAMS_UM = (0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2.5)
_SYNAPSES: dict[str, tuple[str, dict[str, Any]]] = {
    "weak AMPA": ("ampa_spine", {"weight": 0.001}),
    "AMPA": ("ampa_spine", {}),
    "weak NMDA": ("nmda_spine", {"weight": 0.02}),
    "NMDA": ("nmda_spine", {}),
}


def plan(settings: ToricSettings) -> Plan:
    spines = spines_of(settings.toric, settings.toric_scale)
    patterns = PATTERNS // 3 if settings.quick else PATTERNS
    tasks: dict[str, Task] = {}

    def add(
        labels: dict[str, Any], preset: str, spine: ToricSpine | None = None, **changes: Any
    ) -> None:
        tasks[repr(labels)] = partial(
            _validate, labels, preset, spine, patterns, changes | {"seed": settings.seed}
        )

    for spine in spines:
        add({"table": "cells", "cell": f"toric: {spine.name}"}, "ampa_spine", spine)
    for preset in PRESETS:
        add({"table": "cells", "cell": preset}, preset)
    for synapse, (preset, changes) in _SYNAPSES.items():
        for diam in _SPINE_DIAMS_UM[:: 3 if settings.quick else 1]:
            add(
                {"table": "map", "synapse": synapse, "spine_diam": diam},
                preset,
                spine_diam=diam,
                **changes,
            )
    tasks[_CIRCUITS] = _circuits
    return Plan(
        {"patterns": patterns, "repeats": REPEATS, "toric": spine_digests(spines)},
        tasks,
        _summarise,
    )


def _validate(
    labels: dict[str, Any],
    preset: str,
    spine: ToricSpine | None,
    patterns: int,
    changes: dict[str, Any],
) -> dict[str, Any]:
    model = make_model(preset, None, spine, None, changes)
    found = validate_model(model, "spines", (patterns, REPEATS), ENOUGH, "fast", 1, False)
    row = labels | {"verdict": found.verdict, "ceiling": found.ceiling}
    for each in score_rows(found):
        row |= {f"{each['model']}_{key}": each[key] for key in ["explained", "stack_rms_mv"]}
    drawn = None
    if labels["table"] == "cells":
        drawn = figure_data(found) | {"cell": drawing_of(*model.placement[:2])}
        drawn |= {"name": labels["cell"], "evidence": found.evidence, "scores": score_rows(found)}
    return {"row": row, "drawn": drawn}


def _row_of(circuit: Circuit) -> dict[str, Any]:
    shape = dataclasses.asdict(circuit.tuning())
    sizes = {name: getattr(circuit, name) for name in ["half_range_khz", "sigma_khz", "power"]}
    return sizes | {name: shape[name] for name in ["sps_percent", "hw_us", "sps_z", "hw_z"]}


def _sigmoid_row(sigma_khz: float) -> dict[str, Any]:
    circuit = dataclasses.replace(_SIGMOID, sigma_khz=sigma_khz)
    of_input = itd_tuning(FINE_ITD_US, circuit.inputs()[0], noise=0)
    return _row_of(circuit) | {"input_sps_percent": of_input.sps_percent}


def _circuits() -> dict[str, Any]:
    return {
        "power": [
            _row_of(Circuit(half_range_khz=half_range, sigma_khz=sigma, power=power))
            for half_range in _HALF_RANGES_KHZ
            for sigma in np.linspace(0.1, 4, 20)
            for power in _POWERS
        ],
        "sigmoid": [_sigmoid_row(sigma) for sigma in np.linspace(0.1, 5, 25)],
    }


def _circuit_data(power: Rows) -> dict[str, Any]:
    examples = [dataclasses.replace(_SIGMOID, sigma_khz=sigma) for sigma in EXAMPLE_SIGMAS_KHZ]
    return {
        "itd_us": FINE_ITD_US,
        "best_khz": _core.iccl_best_khz(),
        "look_alikes": [
            {**row, "response": Circuit(sigma_khz=row["sigma_khz"], power=row["power"]).respond()}
            for row in look_alikes(power)
        ],
        "sigmoid": [
            {
                "sigma_khz": c.sigma_khz,
                "weights": c.weights()[0],
                "input": c.inputs()[0],
                "output": c.respond(),
            }
            for c in examples
        ],
    }


def _summarise(results: Mapping[str, Any]) -> Outcome:
    validated = [found for name, found in results.items() if name != _CIRCUITS]
    # The toric cells ran first because they take longest.
    validated.sort(key=lambda found: found["row"].get("cell") not in PRESETS)
    tables = by_table((found["row"] for found in validated), "cells", "map") | results[_CIRCUITS]
    data = _circuit_data(tables["power"]) | {"cells": [f["drawn"] for f in validated if f["drawn"]]}
    return Outcome(findings_of(tables), tables, data)
