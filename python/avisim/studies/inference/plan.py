"""Infers the cascades of synthetic cells, and compares them with the truth."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from avisim.analyses.key_values import recipe_of
from avisim.data.recipe import Recipe
from avisim.data.rf import GaborRF
from avisim.data.sound import Sound
from avisim.encoding.splitting import TEST_SHARE
from avisim.errors import InputError, gathered_notes
from avisim.infer.inference import METHOD, inferred
from avisim.studies.inference.findings import amount_rows, departure_rows, findings_of
from avisim.studies.inference.synthetic_cells import DEPARTURES, RIGHT, synthetic_cell
from avisim.studies.inputs import rfs_of, songs_of
from avisim.studies.settings import PopulationSettings
from avisim.studies.study_plan import Outcome, Plan
from avisim.support.checks import Floats
from avisim.support.rows import Row
from avisim.tasks.executors import Task
from avisim.tasks.running import digest

_CELLS, _CELLS_A_DEPARTURE, _CELLS_AN_AMOUNT = 100, 4, 16
_QUICK_CELLS, _QUICK_SONGS = 2, 6
_SHARES_OF_THE_SONGS = (0.15, 0.4)


def plan(settings: PopulationSettings) -> Plan:
    quick, recipe = settings.quick, recipe_of("fehrman2021", settings.set)
    songs = songs_of(settings.sounds, 20, _QUICK_SONGS if quick else None, settings.seed)
    rfs = rfs_of(settings.rfs, _CELLS + 1, settings.seed)
    seeds = [(settings.seed * _CELLS + k) % 2**63 for k in range(_QUICK_CELLS if quick else _CELLS)]
    tasks: dict[str, Task] = {}

    def add(kind: str, n_cells: int, n_songs: int) -> None:
        for k, seed in enumerate(seeds[:n_cells]):
            fields = rfs[k % len(rfs)], rfs[(k + 1) % len(rfs)]
            tasks[f"{kind} {n_songs} {k}"] = partial(
                row_of, kind, songs[:n_songs], *fields, recipe, seed
            )

    add(RIGHT, len(seeds), len(songs))
    for kind in DEPARTURES[:2] if quick else DEPARTURES:
        add(kind, 1 if quick else _CELLS_A_DEPARTURE, len(songs))
    for share in () if quick else _SHARES_OF_THE_SONGS:
        add(RIGHT, _CELLS_AN_AMOUNT, max(round(share * len(songs)), 2))
    stored = {
        "method": METHOD,
        "sounds": {song.name: digest(song.samples.tobytes()) for song in songs},
        "rfs": digest(repr(rfs).encode()),
        "recipe": vars(recipe),
    }
    return Plan(stored, tasks, _summarise)


def row_of(
    kind: str, songs: Sequence[Sound], rf: GaborRF, other: GaborRF, recipe: Recipe, seed: int
) -> Row:
    with gathered_notes(printed=False):
        cell, weights, responses = synthetic_cell(kind, songs, rf, other, recipe, seed)
        row = {"kind": kind, "seed": seed, "n_songs": len(songs), "n_spikes": responses.n_spikes}
        try:
            found, _, _, glm = inferred(responses, None, None, recipe, TEST_SHARE, seed, 1, False)
        except InputError:
            return row | {"g_klt": None}
    for name in ("g_klt", "c_m"):
        low, high = found.interval(name)
        row |= {f"true_{name}": getattr(cell, name), name: getattr(found.cell, name)}
        row |= {f"{name}_low_90": low, f"{name}_high_90": high}
    return row | {
        "rf_cosine": _cosine(found.rf, weights),
        "misfit": found.misfit,
        "flagged": bool(found.doubts),
        "glm_rf_cosine": _cosine(glm.rf_, weights),
        **dict(zip(["omega", "alpha1", "alpha2"], [glm.omega_, *glm.history_], strict=True)),
    }


def _cosine(first: Floats, second: Floats) -> float:
    return float(np.sum(first * second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-300))


def _summarise(results: Mapping[str, Row]) -> Outcome:
    rows = [row for row in results.values() if row["g_klt"] is not None]
    refused = [row for row in results.values() if row["g_klt"] is None]
    tables = {
        "cells": rows,
        "departures": departure_rows(rows),
        "amounts": amount_rows(rows),
        "refused": refused,
    }
    return Outcome(findings_of(rows), tables, {})
