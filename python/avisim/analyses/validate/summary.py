"""The result of `avisim validate` in words, and what its figures need."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from avisim.icx.files.reduced_cell import write_reduced_cell
from avisim.icx.tables import Score
from avisim.icx.tables_in_time import plain_data, score_rows
from avisim.icx.validation_in_time import ValidationInTime
from avisim.store.models import restored_model, stored_model
from avisim.store.result import Result, write_result
from avisim.support.rows import Rows

MODEL_LABELS = {"linear": "linear sum", "point": "point neuron", "two_layer": "two layers"}


def describe(evidence: str, scores: Sequence[Score], by_sound: Rows) -> list[str]:
    misses = (f"{MODEL_LABELS[r['model']]} {r['stack_rms_mv']:.2f}" for r in scores)
    return [
        evidence,
        f"On the unseen tone-stack curves, their RMS errors in mV are: {', '.join(misses)}.",
        *(
            f"On the responses to {row['sound']}, their RMS errors in mV are: "
            + ", ".join(f"{label} {row[f'{k}_rms_mv']:.2f}" for k, label in MODEL_LABELS.items())
            + "."
            for row in by_sound
        ),
    ]


def stored_in_time(
    found: ValidationInTime | None,
) -> tuple[Mapping[str, Any], Mapping[str, Rows], Mapping[str, Any]]:
    """What it adds to the summary, the tables and the data."""
    if not found:
        return {}, {}, {}
    windows, figures = plain_data(found)
    scores, timing = score_rows(found), dataclasses.asdict(found.timing)
    summary = {"verdict": found.verdict, "spike_verdict": found.spike_verdict}
    tables = {
        "in_time": scores,
        "windows": windows,
        "volleys": timing.pop("volleys"),
        "subunits_in_time": [
            {"subunit": name, "input": x, "output": y}
            for name, curve in zip(found.subunit_names, figures["curves"], strict=True)
            for x, y in curve.T
        ],
    }
    models = {name: stored_model(model) for name, model in found.models.items()}
    return (
        {"in_time": summary | {"scores": scores, "timing": timing}},
        tables,
        {"in_time": figures, "models_in_time": models},
    )


def write_files(folder: Path, found: Result) -> None:
    write_result(folder, found)
    if models := found.data.get("models_in_time"):
        write_reduced_cell(folder / "reduced_cell.txt", restored_model(models["two_layer"]))
