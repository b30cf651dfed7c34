"""Gorman et al. (2021), figure 7: what makes a passive ICx cell combine tones nonlinearly."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from avisim.icx import tables as icx_tables
from avisim.icx.placement import Synapse
from avisim.icx.protocol import USUAL_ITD_US, tone_stack
from avisim.icx.resistance import resistances_mohm
from avisim.icx.settings import PRESETS, Settings
from avisim.icx.toric import ToricSpine
from avisim.morphology import SOMA, Morphology, Section
from avisim.studies.frame import Outcome, Plan, by_table
from avisim.studies.icx_findings import findings_of
from avisim.studies.inputs import spine_digests, spines_of
from avisim.studies.settings import ToricSettings
from avisim.tasks.executors import Task

_SPINE_PRESETS = {"ampa": "ampa_spine", "nmda": "nmda_spine"}
# The paper's ranges. It gives none for the rate, or for the weight: a factor on the preset's.
_FACTORS = {
    "spine_diam": (0.1, 0.15, 0.2, 0.3, 0.4),
    "dendrite_diam": (4, 6, 9, 14, 20),
    "weight": (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3),
    "drive_hz": (25, 50, 100, 250, 500),
    "g_pas": (0.0001, 0.0003, 0.001, 0.003, 0.01),
}
_TONE_GAPS_KHZ = (0.5, 1, 1.5, 2, 3)
_LAYOUTS: dict[str, tuple[str, dict[str, Any]]] = {
    "dendrites, 10 µm apart": ("ampa_dendrite", {"spacing_um": 10}),
    "dendrites, 80 µm apart": ("ampa_dendrite", {"spacing_um": 80}),
    "spines, AMPA": ("ampa_spine", {}),
    "spines, NMDA": ("nmda_spine", {}),
}


def plan(settings: ToricSettings) -> Plan:
    spines = spines_of(settings.toric, settings.toric_scale)
    itd_us, repeats = (USUAL_ITD_US[::2], 2) if settings.quick else (USUAL_ITD_US, 5)
    run = partial(_run, itd_us, repeats)
    tasks: dict[str, Task] = {}
    for spine in spines:
        for shape, variant in _shapes_of(spine).items():
            for synapse, preset in _SPINE_PRESETS.items():
                labels = {"table": "toric", "spine": spine.name, "shape": shape, "synapse": synapse}
                cell = Settings.preset(preset, seed=settings.seed)
                tasks[repr(labels)] = partial(run, labels, cell, variant)
    for labels, cell in _conditions(2 if settings.quick else 1):
        tasks[repr(labels)] = partial(run, labels, cell.replace(seed=settings.seed), None)
    stored = {
        "repeats": repeats,
        "n_itds": len(itd_us),
        "toric": spine_digests(spines),
        "presets": {name: dataclasses.asdict(Settings.preset(name)) for name in PRESETS},
    }
    return Plan(stored, tasks, partial(_summarise, spines))


def _shapes_of(spine: ToricSpine) -> dict[str, ToricSpine]:
    usual = Settings()
    return {
        "loops closed": spine,
        "loops open": spine.opened(),
        f"cylinder {usual.spine_diam:g} µm wide": spine.as_cylinder(diam=usual.spine_diam),
        f"cylinder {usual.spine_length:g} µm long": spine.as_cylinder(length=usual.spine_length),
    }


def _conditions(stride: int) -> Iterator[tuple[dict[str, Any], Settings]]:
    for name in PRESETS:
        yield {"table": "presets", "preset": name}, Settings.preset(name)
        for gap in _TONE_GAPS_KHZ[::stride]:
            labels = {"table": "tone_spacing", "preset": name, "gap_khz": gap}
            yield labels, Settings.preset(name, tones_khz=(5 - gap / 2, 5 + gap / 2))
    for synapse, preset in _SPINE_PRESETS.items():
        usual = Settings.preset(preset)
        for factor, values in _FACTORS.items():
            # The spine presets' inputs throughout, so that one thing changes at a time.
            base = usual.replace(on="dendrites") if factor == "dendrite_diam" else usual
            for value in values[::stride]:
                setting = value * usual.weight if factor == "weight" else value
                labels = {"table": "factors", "synapse": synapse, "factor": factor, "value": value}
                yield labels, base.replace(**{factor: setting})
    for layout, (preset, changes) in _LAYOUTS.items():
        for arrangement in ["clustered", "mixed"]:
            labels = {"table": "clustering", "layout": layout, "arrangement": arrangement}
            yield labels, Settings.preset(preset, arrangement=arrangement, **changes)


def _run(
    itd_us: Any, repeats: int, labels: dict[str, Any], settings: Settings, toric: ToricSpine | None
) -> dict[str, Any]:
    found = tone_stack(settings, itd_us, toric=toric, repeats=repeats, threads=1, progress=False)
    fit = found.fit(threads=1)
    row = labels | icx_tables.fit_numbers(fit)
    if toric:
        sites = [synapse[:2] for synapse in found.synapses[: len(toric.sites)]]
        resistances = resistances_mohm(found.morphology, [SOMA, *sites], settings)
        row["area_um2"] = toric.area_um2
        row["input_mohm"] = np.median(resistances.diagonal()[1:])
        row["transfer_mohm"] = np.median(resistances[0, 1:])
    drawn = labels["table"] == "presets" or labels.get("shape") == "loops closed"
    return {"row": row, "drawn": icx_tables.stack_figure_data(found, fit) if drawn else None}


def _spine_drawing(spine: ToricSpine) -> dict[str, Any]:
    sections = [dataclasses.replace(each, parent=each.parent or SOMA) for each in spine.sections]
    neck = spine.sections[0].points[0]
    base = Section("soma", "soma", np.array([neck, neck + np.array([neck[3], 0, 0, 0])]))
    synapses = tuple(Synapse(*site, 0) for site in spine.sites)
    return {"name": spine.name, **icx_tables.drawing_of(Morphology((base, *sections)), synapses)}


def _summarise(spines: Sequence[ToricSpine], results: Mapping[str, Any]) -> Outcome:
    tables = by_table(found["row"] for found in results.values())
    drawn = by_table(
        found["drawn"] | {"table": found["row"]["table"]}
        for found in results.values()
        if found["drawn"]
    )
    data = {
        "presets": drawn["presets"],
        "toric": drawn["toric"][:2],
        "spines": list(map(_spine_drawing, spines)),
    }
    return Outcome(findings_of(tables), tables, data)
