"""`run_compare`, which is `avisim compare`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from avisim.analyses.cell_set import Cells, CellsResult
from avisim.analyses.compare.cell import Choices, Model, compared
from avisim.analyses.compare.settings import CompareSettings
from avisim.analyses.compare.summary import DRAWN_CELLS, describe_cell
from avisim.analyses.encoding import encoding_settings, own_recipe, recipe_for, test_of, with_bands
from avisim.analyses.glm.run import choices_of
from avisim.analyses.glm.settings import GLMSettings
from avisim.analyses.key_values import assignments
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.errors import InputError
from avisim.nrf.estimator import NRF
from avisim.quadratic.estimator import PATCH_SETTINGS, QuadraticModel
from avisim.store.models import restored_model
from avisim.support.checks import as_whole
from avisim.support.rows import levels, mean_of_defined, rows_by_cell, where


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CompareResult(CellsResult):
    """What `run_compare` found. Its table `scores` has a row for each cell and model.

    Attributes
    ----------
    cc_norm : mapping
        For each cell by name, each model's CCnorm on the held-out stimuli, or None if undefined.
    models : mapping
        For each cell by name, the fitted "glm", "quadratic" and "nrf". Cross-validation keeps none.
    failures : mapping of str to str
        Why each of the other cells was left out.
    """

    cc_norm: Mapping[str, Mapping[str, float | None]]
    models: Mapping[str, Mapping[str, Model]]


def run_compare(settings: CompareSettings, options: RunOptions | None = None) -> CompareResult:
    """Fits several models to the same data and scores them alike, as `avisim compare` does.

    Parameters
    ----------
    settings : CompareSettings
        The cells, the models, and which stimuli to hold out.
    options : RunOptions, optional
        Where the result goes, and on which cores or cluster the cells run.

    Returns
    -------
    CompareResult
        Each model's score with its interval. It can save itself, and write its report.
    """
    with running("compare", settings, options) as run:
        cells = Cells(settings, run)
        settings = with_bands(settings, cells)
        choices = _choices_of(settings, cells)
        found = dict(cells.analysed(lambda _: partial(compared, choices)))
        rows = rows_by_cell((name, each["rows"]) for name, each in found.items())
        means = {k: mean_of_defined(where(rows, model=k), "cc_norm") for k in levels(rows, "model")}
        record = run.finish(
            settings={name: getattr(settings, name) for name in ["models", "folds", "front_end"]}
            | encoding_settings(settings),
            summary={"cc_norm": means, "scores": rows},
            tables={"scores": rows, **cells.failure_rows()},
            data={
                "models": {
                    f"{name}/{kind}": model
                    for name, each in found.items()
                    for kind, model in each["models"].items()
                }
            },
            lines=cells.lines([describe_cell(where(rows, cell=n)) for n in found], DRAWN_CELLS),
        )
    return CompareResult(
        cc_norm={n: {row["model"]: row["cc_norm"] for row in e["rows"]} for n, e in found.items()},
        models={
            name: {kind: restored_model(model) for kind, model in each["models"].items()}
            for name, each in found.items()
        },
        failures=cells.failures,
        _record=record,
    )


def _choices_of(settings: CompareSettings, cells: Cells) -> Choices:
    if not settings.models:
        raise InputError("models is empty; give glm, quadratic or nrf")
    folds = None if settings.folds is None else as_whole("folds", settings.folds, 2)
    if folds and (settings.test or settings.test_share != CompareSettings.test_share):
        raise InputError("with folds every stimulus is tested; leave out test and test_share")
    glm = choices_of(GLMSettings(settings.data, set=settings.set), cells)
    forms: dict[str, Model] = {
        "glm": replace(glm.model, front_end=settings.front_end),
        # Only the low-rank fit is scored, so the full J gets the quick test.
        "quadratic": QuadraticModel(
            test="shuffle",
            recipe=recipe_for(settings, cells, PATCH_SETTINGS),
            front_end=settings.front_end,
            seed=settings.seed,
        ),
        "nrf": NRF(recipe=own_recipe(cells), seed=settings.seed),
    }
    chosen: dict[str, Model] = {kind: forms[kind] for kind in settings.models}
    changes = assignments(settings.set)
    return Choices(chosen, changes, glm.chooses_history, test_of(settings), folds, settings.seed)
