"""Fitted models, in files of their own and in results."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypedDict

from avisim.data.recipe import Recipe
from avisim.errors import InputError, about, listed
from avisim.glm.estimator import GLM
from avisim.glm.model import Fit
from avisim.icx.model_in_time import LayersInTime
from avisim.io import PathLike
from avisim.io.output import new_file
from avisim.nrf import model as nrf
from avisim.nrf.estimator import NRF
from avisim.quadratic.estimator import QuadraticModel
from avisim.quadratic.fits import Fits
from avisim.store import hdf5
from avisim.store.result import read_result
from avisim.store.trees import write_tree
from avisim.support.checks import require_known

_KINDS: dict[str, tuple[type, type[Fit] | type[Fits] | type[nrf.Fit]]] = {
    "nrf": (NRF, nrf.Fit),
    "glm": (GLM, Fit),
    "quadratic": (QuadraticModel, Fits),
}
_IN_TIME = "layers_in_time"
_OF_THIS_MACHINE = ("threads", "progress")


class StoredModel(TypedDict):
    """A model as the JSON and arrays of a file."""

    kind: str
    parameters: dict[str, object]
    fit: dict[str, Any]


def stored_model(model: GLM | QuadraticModel | NRF | LayersInTime) -> StoredModel:
    if isinstance(model, LayersInTime):
        return {"kind": _IN_TIME, "parameters": {}, "fit": dataclasses.asdict(model)}
    kind = next((name for name, (each, _) in _KINDS.items() if isinstance(model, each)), None)
    if kind is None:
        raise InputError(
            f"the model is a {type(model).__name__}; give a GLM or a QuadraticModel, an NRF, or "
            "one of the `models` of fit_layers_in_time"
        )
    parameters = {k: v for k, v in model.get_params().items() if k not in _OF_THIS_MACHINE}
    if isinstance(model.recipe, Recipe):
        parameters["recipe"] = dataclasses.asdict(model.recipe)
    parameters = {k: list(v) if isinstance(v, range) else v for k, v in parameters.items()}
    return {"kind": kind, "parameters": parameters, "fit": model._fit.stored()}


def write_model(
    path: PathLike, model: GLM | QuadraticModel | NRF | LayersInTime, *, overwrite: bool = False
) -> None:
    """Writes one HDF5 file, which `read_model` opens.

    Parameters
    ----------
    path : path
        The file to write.
    model : GLM, QuadraticModel, NRF or LayersInTime
        A fitted model. Its `threads` and `progress` are not stored.
    overwrite : bool
        Whether to replace a file that is already there.
    """
    stored = stored_model(model)
    with (
        new_file(Path(path), overwrite) as scratch,
        hdf5.create_result(scratch, "model", {"seed": 0}) as file,
    ):
        hdf5.write_json(file, "summary", {})
        write_tree(file, "data", {"models": {"model": stored}})


def read_model(path: PathLike, cell: str | None = None) -> Any:
    """Opens a fitted GLM, QuadraticModel, NRF or LayersInTime.

    Parameters
    ----------
    path : path
        A file from `write_model`, or a result of `avisim glm`, `quadratic`, `nrf`, `compare` or
        `validate`.
    cell : str, optional
        The cell whose model to open. It must be named if there are several. The models of
        `avisim compare` are named as in "my_cell/nrf", and those of `avisim validate` are "linear",
        "point" and "two_layer".

    Returns
    -------
    GLM, QuadraticModel, NRF or LayersInTime
        The model, ready to predict, simulate and score.
    """
    (model,) = read_models(path, [cell] if cell else None).values()
    return model


def read_models(path: PathLike, cells: Sequence[str] | None) -> dict[str, Any]:
    """No names stand for all, and None for the only one."""
    found = read_result(path)
    models = found.data.get("models_in_time" if found.kind == "validate" else "models")
    with hdf5.refusing_damage(path), about(path):
        if not models:
            raise InputError(
                "holds no model; give a result of `avisim glm`, `quadratic` or `nrf`, or of "
                "`validate` in time"
            )
        if cells is None and len(models) > 1:
            raise InputError(f"holds several models; name one of {listed(models, 8)}")
        for cell in cells or models:
            require_known("cell", cell, models)
            kinds = [*_KINDS, _IN_TIME]
            require_known("kind of model (a newer avisim may know it)", models[cell]["kind"], kinds)
        return {cell: restored_model(models[cell]) for cell in cells or models}


def restored_model(stored: StoredModel) -> Any:
    """The inverse of `stored_model`."""
    if stored["kind"] == _IN_TIME:
        return LayersInTime._restored(stored["fit"])
    parameters = dict(stored["parameters"])
    if isinstance(parameters["recipe"], dict):
        parameters["recipe"] = Recipe(**parameters["recipe"])
    estimator, state = _KINDS[stored["kind"]]
    model = estimator(**parameters)
    model._state = state.restored(stored["fit"])
    return model
