"""Tone stacks and their fits as plain data, for tables and figures."""

from typing import Any

import numpy as np

from avisim.checks import Floats, defined
from avisim.icx.fits import StackFit, Verdict
from avisim.icx.placement import Synapse
from avisim.icx.protocol import ToneStack
from avisim.morphology import Morphology, Site

_CURVE_POINTS = 100


def fit_rows(verdict: Verdict | None, points: str) -> list[dict[str, Any]]:
    if verdict is None:
        return []
    return [
        {
            "points": points,
            "n_points": verdict.n_points,
            "curve": name,
            "adjusted_r2": fit.adjusted_r2,
            "loo_mse": fit.loo_mse,
            "wins": name == verdict.kind,
            **fit.parameters,
        }
        for name, fit in verdict.fits.items()
    ]


def stack_fit_rows(fit: StackFit) -> list[dict[str, Any]]:
    return [row for name, part in {"all": fit, **fit.parts}.items() for row in fit_rows(part, name)]


def fit_numbers(fit: StackFit) -> dict[str, Any]:
    """`nonlinearity` is the share of Vstack's variance that a line leaves."""
    line = fit.fits["linear"]
    total = fit.n_points * fit.v_stack.var()
    added = (fit.v_add - fit.v_min_mv).mean()
    numbers = {
        "class": fit.kind,
        **{f"{name}_adjusted_r2": each.adjusted_r2 for name, each in fit.fits.items()},
        "nonlinearity": None if line.adjusted_r2 is None else line.squared_error / total,
        "depolarisation_mv": (fit.v_stack - fit.v_min_mv).mean(),
        "stack_over_add": (fit.v_stack - fit.v_min_mv).mean() / added if added else None,
    }
    for name, part in {"all": fit, **fit.parts}.items():
        numbers[f"{name}_rms_mv"] = part and np.sqrt(
            part.fits["linear"].squared_error / part.n_points
        )
    return numbers


def curves_of(verdict: Verdict, x: Floats, y: Floats) -> dict[str, Any]:
    grid = np.linspace(x.min(), x.max(), _CURVE_POINTS)
    lines = {name: fit(grid) for name, fit in verdict.fits.items()}
    return {"kind": verdict.kind, "x": x, "y": y, "grid": grid, "lines": lines}


def stack_curves(fit: StackFit) -> dict[str, Any]:
    return curves_of(fit, fit.v_add, fit.v_stack) | {"matched": fit.matched}


def stack_figure_data(found: ToneStack, fit: StackFit | None) -> dict[str, Any]:
    return {
        "cell": drawing_of(found.morphology, found.synapses),
        "names": [f"{tone:g} kHz" for tone in found.settings.tones_khz],
        "itd_us": found.itd_us,
        "responses": found.trials.mean(axis=0),
        "spread": found.spread,
        "fit": fit and stack_curves(fit),
    }


def drawing_of(morphology: Morphology, synapses: tuple[Synapse, ...]) -> dict[str, Any]:
    """Seen from above. A stroke is the x and y of two points, and a diameter."""
    strokes: dict[str, list[Floats]] = {}
    for section in morphology.sections:
        points = section.points
        rows = np.column_stack([points[:-1, :2], points[1:, :2], points[1:, 3]])
        strokes.setdefault(section.region, []).append(rows)
    marks = [[*morphology.by_name[s.section].point_at(s.x)[:2], s.tone] for s in synapses]
    return {
        "strokes": {region: np.concatenate(rows) for region, rows in strokes.items()},
        "synapses": np.array(marks).reshape(-1, 3),
    }


def synapse_rows(found: ToneStack) -> list[dict[str, Any]]:
    return [
        {
            "section": synapse.section,
            "x": synapse.x,
            "distance_um": found.morphology.distance_um(Site(*synapse[:2])),
            "best_khz": found.settings.tones_khz[synapse.tone],
            "weight_us": synapse.scale * found.settings.weight,
        }
        for synapse in found.synapses
    ]


def response_rows(itd_us: Floats, means: Floats, spread: Floats | None) -> list[dict[str, Any]]:
    names = [*(f"tone{number}" for number in range(1, len(means))), "stack"]
    columns = {"itd_us": itd_us} | {f"{n}_mv": row for n, row in zip(names, means, strict=True)}
    if spread is not None:
        columns |= {f"{name}_sd_mv": row for name, row in zip(names, spread, strict=True)}
    return [
        {name: defined(values[row]) for name, values in columns.items()}
        for row in range(len(itd_us))
    ]
