"""`run_nrf`, which is `avisim nrf`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from avisim.analyses.cell_set import Cells, CellsResult
from avisim.analyses.encoding import (
    DRAWN_CELLS,
    Fitted,
    encoding_settings,
    finish_fits,
    note_unused_changes,
    own_recipe,
    test_of,
    with_bands,
)
from avisim.analyses.key_values import assignments
from avisim.analyses.nrf.cell import Choices, NRFOfCell, fit_of
from avisim.analyses.nrf.settings import NRFSettings
from avisim.analyses.nrf.sharing import shared_parts
from avisim.analyses.nrf.summary import describe_cell
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.coding.reprs import rounded_fields
from avisim.nrf.estimator import NRF
from avisim.nrf.model import SharedPart

_OF_THE_MODEL = ["rf_ms", "n_units", "n_fits", "strength", "step_ms", "seed"]


@dataclass(frozen=True, eq=False, kw_only=True)
class NRFCell:
    """One cell's network receptive field, and its scores on the held-out stimuli.

    Attributes
    ----------
    model : NRF
        The fitted model, with its hidden units.
    bits_per_spike, cc_norm, r : float or None
        The scores of `NRF.evaluate`. An undefined one is None.
    gains : mapping of str to float or None
        What the "front end", "adaptation" and the "hidden layer" each add to `cc_norm`, and any
        "sharing".
    """

    model: NRF
    bits_per_spike: float | None
    cc_norm: float | None
    r: float | None
    gains: Mapping[str, float | None]

    def __repr__(self) -> str:
        return f"<NRFCell: {rounded_fields(self, 'bits_per_spike', 'cc_norm', 'r')}>"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class NRFResult(CellsResult):
    """What `run_nrf` found. Its tables are `cells`, `units` and `parts`.

    Attributes
    ----------
    cells : mapping of str to NRFCell
        Each cell's model and scores, by its name.
    failures : mapping of str to str
        Why each of the other cells was left out.
    """

    cells: Mapping[str, NRFCell]


def run_nrf(settings: NRFSettings, options: RunOptions | None = None) -> NRFResult:
    """Fits a network receptive field (NRF) to each cell and tests it, as `avisim nrf` does.

    Parameters
    ----------
    settings : NRFSettings
        The cells, which stimuli to hold out, and the model's form.
    options : RunOptions, optional
        Where the result goes, and on which cores or cluster the cells run.

    Returns
    -------
    NRFResult
        Each cell's model and scores. It can save itself, and write its report.

    Examples
    --------
    >>> import avisim as av
    >>> known = av.GLM.from_parameters([0, 1, -0.5], omega=4, history=[0, 0], frame_ms=10)
    >>> cell = known.simulate(av.white_noise(20), trials=5)
    >>> (found,) = run_nrf(av.NRFSettings(cell, rf_ms=30, skip_parts=True)).cells.values()
    >>> found.cc_norm > 0.9
    True
    """
    with running("nrf", settings, options) as run:
        cells = Cells(settings, run)
        settings = with_bands(settings, cells)
        note_unused_changes(settings)
        form = {name: getattr(settings, name) for name in _OF_THE_MODEL}
        model = NRF(**form, recipe=own_recipe(cells))
        choices = Choices(
            model, assignments(settings.set), test_of(settings), not settings.skip_parts
        )
        shared = shared_parts(choices, cells, run.cores) if settings.shared else {}
        cells.depends_on |= {"cells": cells.digest} if settings.shared else {}
        fits = dict(cells.analysed(lambda name: partial(fit_of, choices, shared.get(name))))
        record, models = finish_fits(
            run,
            cells,
            {name: _fitted(fit, shared.get(name)) for name, fit in fits.items()},
            settings={
                **form,
                "shared": settings.shared,
                "recipe": next(iter(fits.values()))["model"]["fit"]["hearing"]["recipe"],
                **encoding_settings(settings),
            },
            scores=["bits_per_spike", "cc_norm"],
            figures={
                "examples": {name: fits[name]["example"] for name in list(fits)[:DRAWN_CELLS]}
            },
            describe=lambda row, tables: describe_cell(row, tables["units"]),
        )
    fitted = {
        name: NRFCell(
            model=models[name],
            gains={part["part"]: part["cc_norm_gain"] for part in fits[name]["parts"]},
            **{score: row[score] for score in ["bits_per_spike", "cc_norm", "r"]},
        )
        for name, row in zip(fits, record.stored.tables["cells"], strict=True)
    }
    return NRFResult(cells=fitted, failures=cells.failures, _record=record)


def _fitted(fit: NRFOfCell, shared: SharedPart | None) -> Fitted:
    fit["model"]["fit"]["model"]["shared"] = shared and shared._asdict()
    return Fitted(fit["row"], {"units": fit["units"], "parts": fit["parts"]}, fit["model"])
