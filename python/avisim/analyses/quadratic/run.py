"""`run_quadratic`, which is `avisim quadratic`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypedDict

from avisim.analyses.cell_set import Cells, CellsResult
from avisim.analyses.encoding import (
    DRAWN_CELLS,
    Fitted,
    Split,
    encoding_settings,
    finish_fits,
    held_out,
    recipe_for,
    test_of,
    with_bands,
)
from avisim.analyses.quadratic.settings import QuadraticSettings
from avisim.analyses.quadratic.summary import describe_cell
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.data.responses import Responses
from avisim.quadratic import tables
from avisim.quadratic.estimator import FITS, PATCH_SETTINGS, QuadraticModel
from avisim.store.models import StoredModel, restored_model, stored_model
from avisim.support.rows import Rows


class _CellFit(TypedDict):
    numbers: tables.ScoresAndCounts
    split: Split
    tables: dict[str, Rows]
    model: StoredModel
    drawn: tables.DrawnCell


@dataclass(frozen=True, eq=False, kw_only=True)
class QuadraticCell:
    """One cell's quadratic model, and its scores on the held-out stimuli.

    Attributes
    ----------
    model : QuadraticModel
        The fitted model, with its features.
    bits_per_spike : mapping of str to float
        The gain in log-likelihood over a constant rate, for the "linear", the "full" and the
        "low_rank" fit.
    """

    model: QuadraticModel
    bits_per_spike: Mapping[str, float]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class QuadraticResult(CellsResult):
    """What `run_quadratic` found.

    Its tables are `cells`, `features`, `shapes`, `pairs`, `suppression` and `cross_validation`.

    Attributes
    ----------
    cells : mapping of str to QuadraticCell
        Each cell's model and scores, by its name.
    failures : mapping of str to str
        Why each of the other cells was left out.
    """

    cells: Mapping[str, QuadraticCell]


def run_quadratic(
    settings: QuadraticSettings, options: RunOptions | None = None
) -> QuadraticResult:
    """Finds the features that excite or suppress each cell, as `avisim quadratic` does.

    Parameters
    ----------
    settings : QuadraticSettings
        The cells, which stimuli to hold out, and the model's form.
    options : RunOptions, optional
        Where the result goes, and on which cores or cluster the cells run.

    Returns
    -------
    QuadraticResult
        Each cell's model and scores. It can save itself, and write its report.

    Examples
    --------
    This synthetic cell fires when the first of two bands is far from its mean, on either side,
    which no linear model can follow.

    >>> import numpy as np
    >>> import avisim as av
    >>> random = np.random.default_rng(0)
    >>> noise = av.Spectrogram(random.normal(size=(2, 4000)), [1000, 2000], 3, name="noise")
    >>> fired = random.logistic(size=4000) < noise.values[0] ** 2 - 3
    >>> stimulus = av.Stimulus("noise", noise.stop_ms, spectrogram=noise)
    >>> cell = av.Responses([stimulus], [[3 * np.flatnonzero(fired) + 1.5]])
    >>> form = av.QuadraticSettings(cell, n_lags=2, smoothness=[0.1], strength=[1])
    >>> (found,) = run_quadratic(form).cells.values()
    >>> found.model.low_rank_.n_excitatory, found.bits_per_spike["low_rank"] > 0.5
    (1, True)
    """
    with running("quadratic", settings, options) as run:
        cells = Cells(settings, run)
        settings = with_bands(settings, cells)
        model = QuadraticModel(
            n_lags=settings.n_lags,
            test=settings.significance,
            shifts=settings.shifts,
            max_rank=settings.max_rank,
            smoothness=settings.smoothness,
            strength=settings.strength,
            recipe=recipe_for(settings, cells, PATCH_SETTINGS),
            front_end=settings.front_end,
            seed=settings.seed,
        )
        work = partial(_fit_of, model, test_of(settings))
        fits = dict(cells.analysed(lambda _: work))
        record, models = finish_fits(
            run,
            cells,
            {name: _fitted(name, fit) for name, fit in fits.items()},
            settings={
                **next(iter(fits.values()))["model"]["parameters"],
                **encoding_settings(settings),
                "significance": settings.significance,
            },
            scores=[f"{name}_bits_per_spike" for name in FITS],
            # Only the figures need these images, and the models can give them again.
            figures={"cells": {name: fits[name]["drawn"] for name in list(fits)[:DRAWN_CELLS]}},
            describe=lambda row, _: describe_cell(row),
        )
    fitted = {
        row["cell"]: QuadraticCell(
            model=models[row["cell"]],
            bits_per_spike={each: row[f"{each}_bits_per_spike"] for each in FITS},
        )
        for row in record.stored.tables["cells"]
    }
    return QuadraticResult(cells=fitted, failures=cells.failures, _record=record)


def _fitted(name: str, fit: _CellFit) -> Fitted:
    row = {"cell": name, **fit["numbers"], **fit["split"]}
    features = tables.feature_rows(restored_model(fit["model"]))
    return Fitted(row, {"features": features, **fit["tables"]}, fit["model"])


def _fit_of(
    form: QuadraticModel, chosen: Sequence[str] | float, cell: Responses, threads: int
) -> _CellFit:
    training, test, split = held_out(cell, chosen)
    model = replace(form, threads=threads).fit(training)
    numbers = tables.scores_and_counts(model, test)
    rows, drawn = tables.tables_and_figure_data(model)
    return {
        "numbers": numbers,
        "split": split,
        "tables": rows,
        "model": stored_model(model),
        "drawn": drawn,
    }
