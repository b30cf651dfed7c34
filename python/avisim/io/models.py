"""Fitted models, in files of their own and in results."""

import dataclasses
from pathlib import Path
from typing import Any

from avisim.checks import as_instance, require_known
from avisim.errors import InputError, about, listed
from avisim.glm.estimator import GLM
from avisim.glm.model import Fit
from avisim.io import PathLike, result
from avisim.io.analysis import read_result
from avisim.io.output import new_file
from avisim.io.trees import write_tree
from avisim.recipe import Recipe

_OF_THIS_MACHINE = ("threads", "progress")


def plain_model(model: GLM) -> dict[str, Any]:
    parameters = {k: v for k, v in model.get_params().items() if k not in _OF_THIS_MACHINE}
    if isinstance(model.recipe, Recipe):
        parameters["recipe"] = dataclasses.asdict(model.recipe)
    parameters = {k: list(v) if isinstance(v, range) else v for k, v in parameters.items()}
    return {"kind": "glm", "parameters": parameters, "fit": model._fit.plain()}


def write_model(path: PathLike, model: GLM, *, overwrite: bool = False) -> None:
    """Writes one HDF5 file, which `read_model` opens."""
    stored = plain_model(as_instance("the model", model, GLM))
    with (
        new_file(Path(path), overwrite) as scratch,
        result.create_result(scratch, "model", {"seed": 0}) as file,
    ):
        result.write_json(file, "summary", {})
        write_tree(file, "data", {"models": {"model": stored}})


def read_model(path: PathLike, cell: str | None = None) -> GLM:
    """From `write_model`'s file or a command's result. Name the `cell` if there are several."""
    models = read_result(path).data.get("models")
    with about(path):
        if not models:
            raise InputError("holds no model; give a result of `avisim glm`, or a model's file")
        if cell is None and len(models) > 1:
            raise InputError(f"holds several models; name one of {listed(models, 8)}")
        cell = cell or next(iter(models))
        require_known("cell", cell, models)
    parameters = models[cell]["parameters"]
    if isinstance(parameters["recipe"], dict):
        parameters["recipe"] = Recipe(**parameters["recipe"])
    model = GLM(**parameters)
    model._state = Fit.restored(models[cell]["fit"])
    return model
