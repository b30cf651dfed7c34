"""`run_glm`, which is `avisim glm`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from avisim.analyses.cell_set import Cells, CellsResult
from avisim.analyses.encoding import (
    DRAWN_CELLS,
    Fitted,
    encoding_settings,
    finish_fits,
    recipe_for,
    test_of,
    with_bands,
)
from avisim.analyses.glm.cell import Choices, GLMOfCell, fit_of
from avisim.analyses.glm.settings import GLMSettings
from avisim.analyses.glm.summary import describe_cell
from avisim.analyses.key_values import value_of
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.coding.reprs import rounded_fields
from avisim.glm.estimator import GLM, STRENGTHS
from avisim.glm.tables import DrawnCell, rf_rows
from avisim.support.checks import Floats, as_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class GLMCell:
    """One cell's GLM, and its scores on the held-out stimuli. An undefined score is None.

    Attributes
    ----------
    model : GLM
        The fitted model, ready to predict, simulate and score.
    bits_per_spike : float or None
        The gain in log-likelihood over a constant rate.
    cc_norm : float or None
        The prediction's r with the PSTH, over the highest r that trial-to-trial noise allows.
    r : float or None
        The correlation between the smoothed PSTHs of the model and the cell.
    rf_interval : ndarray
        The lower and the upper end of each RF weight's 90% interval, as (2, bands, lags).
    """

    model: GLM
    bits_per_spike: float | None
    cc_norm: float | None
    r: float | None
    rf_interval: Floats
    # For the study, which draws its examples as the report does.
    _drawn: DrawnCell = field(repr=False)

    def __repr__(self) -> str:
        return f"<GLMCell: {rounded_fields(self, 'bits_per_spike', 'cc_norm', 'r')}>"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GLMResult(CellsResult):
    """What `run_glm` found. Its tables are `cells`, `parameters`, `rf` and `cross_validation`.

    Attributes
    ----------
    cells : mapping of str to GLMCell
        Each cell's model and scores, by its name.
    failures : mapping of str to str
        Why each of the other cells was left out.
    """

    cells: Mapping[str, GLMCell]


def run_glm(settings: GLMSettings, options: RunOptions | None = None) -> GLMResult:
    """Fits a generalised linear model (GLM) to each cell and tests it, as `avisim glm` does.

    Parameters
    ----------
    settings : GLMSettings
        The cells, which stimuli to hold out, and the model's form.
    options : RunOptions, optional
        Where the result goes, and on which cores or cluster the cells run.

    Returns
    -------
    GLMResult
        Each cell's model and scores. It can save itself, and write its report.

    Examples
    --------
    A known model gives synthetic spikes, from which the fit recovers the RF's peak.

    >>> import avisim as av
    >>> known = av.GLM.from_parameters([0, 1, -0.5], omega=4, history=[1, 0], frame_ms=10)
    >>> cell = known.simulate(av.white_noise(20), trials=3)
    >>> form = av.GLMSettings(cell, rf_ms=30, n_basis=0, rank=[1], strength=[1], l1_share=[0])
    >>> (found,) = run_glm(form).cells.values()
    >>> int(found.model.rf_.argmax()), found.bits_per_spike > 0
    (1, True)
    """
    with running("glm", settings, options) as run:
        cells = Cells(settings, run)
        settings = with_bands(settings, cells)
        work = partial(fit_of, choices_of(settings, cells))
        fits: dict[str, GLMOfCell] = {}
        for name, fit in cells.analysed(lambda _: work):
            if len(fits) >= DRAWN_CELLS:
                # These are most of a cell's result, and only its figures need them.
                drawn = fit["drawn"]
                del drawn["example"], drawn["omega_draws"], drawn["history_draws"]
            fits[name] = fit
        record, models = finish_fits(
            run,
            cells,
            {name: _fitted(fit) for name, fit in fits.items()},
            settings={
                **next(iter(fits.values()))["model"]["parameters"],
                **encoding_settings(settings),
                "tau_ms": list(settings.tau_ms),
                **{name: getattr(settings, name) for name in ["trials", "posterior", "draws"]},
            },
            scores=["bits_per_spike", "cc_norm"],
            figures={"cells": {name: fit["drawn"] for name, fit in fits.items()}},
            describe=lambda row, _: describe_cell(row),
        )
    fitted = {name: _cell_of(fit, models[name]) for name, fit in fits.items()}
    return GLMResult(cells=fitted, failures=cells.failures, _record=record)


def choices_of(settings: GLMSettings, cells: Cells) -> Choices:
    recipe = recipe_for(settings, cells, {})
    model = GLM(
        rf_ms=recipe.rf_ms if settings.rf_ms is None else settings.rf_ms,
        n_basis=settings.n_basis or None,
        tau_ms=settings.tau_ms or GLM.tau_ms,
        rank=[value_of(str(rank)) for rank in settings.rank],
        strength=settings.strength or STRENGTHS,
        l1_share=settings.l1_share,
        folds=settings.folds,
        bin_ms=settings.bin_ms,
        refractory_ms=settings.refractory_ms,
        front_end=settings.front_end,
        # Simulated cells in memory come without their recipe, but with its spectrograms.
        recipe=None if cells.simulated and not (cells.simulation or settings.set) else recipe,
    )
    return Choices(
        model,
        not settings.tau_ms and not cells.simulated,
        test_of(settings),
        as_whole("trials", settings.trials, 1),
        settings.posterior,
        settings.draws,
        settings.seed,
    )


def _fitted(fit: GLMOfCell) -> Fitted:
    tables = {
        "parameters": fit["parameters"],
        "rf": rf_rows(fit["drawn"]),
        "cross_validation": fit["cross_validation"],
    }
    return Fitted(fit["row"], tables, fit["model"])


def _cell_of(fit: GLMOfCell, model: GLM) -> GLMCell:
    row = fit["row"]
    return GLMCell(
        model=model,
        bits_per_spike=row["bits_per_spike"],
        cc_norm=row["cc_norm"],
        r=row["r"],
        rf_interval=fit["drawn"]["rf_interval"],
        _drawn=fit["drawn"],
    )
