"""Tone stacks, their fits and validations as plain data, for tables and figures."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict, cast

import numpy as np

from avisim.data.morphology import Morphology, Site
from avisim.icx.fits import Mask, StackFit, Verdict
from avisim.icx.model import Model
from avisim.icx.placement import Synapse
from avisim.icx.protocol import ToneStack
from avisim.icx.validation import Validation
from avisim.support.checks import Floats, defined
from avisim.support.rows import Rows

_CURVE_POINTS = 100


class Drawing(TypedDict):
    """A cell from above. A stroke is the x and y of two points, and a diameter.

    A synapse is its x, its y and its tone.
    """

    strokes: dict[str, Floats]
    synapses: Floats


class FittedCurves(TypedDict):
    """The points `x` and `y`, and each curve's values on the `grid`."""

    kind: str
    x: Floats
    y: Floats
    grid: Floats
    lines: dict[str, Floats]
    matched: NotRequired[Mask]


class StackFigure(TypedDict):
    """`responses` and `spread` have a row for each of the named tones, and then the stack."""

    names: list[str]
    itd_us: Floats
    responses: Floats
    spread: NotRequired[Floats | None]
    cell: NotRequired[Drawing]
    fit: NotRequired[FittedCurves | None]


class Score(TypedDict):
    model: str
    explained: float
    standard_error: float
    held_out_rms_mv: float
    stack_rms_mv: float


class StoredLayerModel(TypedDict):
    """The fields of a `LayerModel`."""

    subunit_of: list[int]
    weights: Floats
    subunits: list[Floats]
    output: Floats | None
    explained: float
    error: float
    rms: float


class ValidationFigure(TypedDict):
    """The responses are those to the held-out patterns, and the curves those to tone stacks."""

    responses_mv: Floats
    predicted_mv: dict[str, Floats]
    models: dict[str, StoredLayerModel]
    subunit_names: list[str]
    names: list[str]
    itd_us: Floats
    curves: dict[str, Floats]
    cell: Drawing


def fit_rows(verdict: Verdict | None, points: str) -> Rows:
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


def stack_fit_rows(fit: StackFit) -> Rows:
    return [row for name, part in {"all": fit, **fit.parts}.items() for row in fit_rows(part, name)]


def fit_numbers(fit: StackFit) -> dict[str, str | float | None]:
    """`nonlinearity` is the share of Vstack's variance that a line leaves."""
    line = fit.fits["linear"]
    total = fit.n_points * fit.v_stack.var()
    added = (fit.v_add - fit.v_min_mv).mean()
    numbers: dict[str, str | float | None] = {
        "class": fit.kind,
        **{f"{name}_adjusted_r2": each.adjusted_r2 for name, each in fit.fits.items()},
        "nonlinearity": None if line.adjusted_r2 is None else line.squared_error / total,
        "depolarisation_mv": (fit.v_stack - fit.v_min_mv).mean(),
        "stack_over_add": (fit.v_stack - fit.v_min_mv).mean() / added if added else None,
    }
    for name, part in {"all": fit, **fit.parts}.items():
        numbers[f"{name}_rms_mv"] = (
            np.sqrt(part.fits["linear"].squared_error / part.n_points) if part else None
        )
    return numbers


def curves_of(verdict: Verdict, x: Floats, y: Floats) -> FittedCurves:
    grid = np.linspace(x.min(), x.max(), _CURVE_POINTS)
    lines = {name: fit(grid) for name, fit in verdict.fits.items()}
    return {"kind": verdict.kind, "x": x, "y": y, "grid": grid, "lines": lines}


def stack_curves(fit: StackFit) -> FittedCurves:
    return {**curves_of(fit, fit.v_add, fit.v_stack), "matched": fit.matched}


def stack_figure_data(found: ToneStack, fit: StackFit | None) -> StackFigure:
    return {
        "cell": drawing_of(found.morphology, found.synapses),
        "names": [f"{tone:g} kHz" for tone in found.settings.tones_khz],
        "itd_us": found.itd_us,
        "responses": found.trials.mean(axis=0),
        "spread": found.spread,
        "fit": stack_curves(fit) if fit else None,
    }


def drawing_of(morphology: Morphology, synapses: tuple[Synapse, ...]) -> Drawing:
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


def synapse_rows(model: Model) -> Rows:
    tones_khz = model.settings.tones_khz
    return [
        {
            "section": synapse.section,
            "x": synapse.x,
            "distance_um": model.placement.morphology.distance_um(Site(*synapse[:2])),
            "best_khz": tones_khz[source]
            if isinstance(source, int)
            else getattr(source, "best_khz", None),
            "weight_us": synapse.scale * model.settings.weight,
        }
        for synapse, source in zip(model.placement.synapses, model.sources, strict=True)
    ]


def response_rows(
    itd_us: Floats, means: Floats, spread: Floats | None, counts: Sequence[Floats] = ()
) -> Rows:
    names = [*(f"tone{number}" for number in range(1, len(means))), "stack"]
    columns = {"itd_us": itd_us} | {f"{n}_mv": row for n, row in zip(names, means, strict=True)}
    if spread is not None:
        columns |= {f"{name}_sd_mv": row for name, row in zip(names, spread, strict=True)}
    columns |= {f"{name}_spikes": row for name, row in zip(names, counts, strict=False)}
    return [
        {name: defined(values[row]) for name, values in columns.items()}
        for row in range(len(itd_us))
    ]


def score_rows(found: Validation) -> list[Score]:
    return [
        {
            "model": name,
            "explained": model.explained,
            "standard_error": model.error,
            "held_out_rms_mv": model.rms,
            "stack_rms_mv": found.stack_rms_mv[name],
        }
        for name, model in found.models.items()
    ]


def validation_figure_data(found: Validation, cell: Drawing) -> ValidationFigure:
    return {
        "responses_mv": found.held_out_responses.mean(axis=1),
        "predicted_mv": {
            name: model(found.held_out_rates_hz) for name, model in found.models.items()
        },
        "models": {
            name: cast(StoredLayerModel, vars(model)) for name, model in found.models.items()
        },
        "subunit_names": found.subunit_names,
        "names": [*(f"{tone:g} kHz" for tone in found.settings.tones_khz), "stack"],
        "itd_us": found.itd_us,
        "curves": found.curves,
        "cell": cell,
    }
