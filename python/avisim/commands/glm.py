"""`avisim glm`."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from avisim.checks import as_seed
from avisim.commands.encoding import each_cell, held_out, recipe_for, result_of
from avisim.commands.publish import publish, text_of_cells
from avisim.commands.specs import value_of
from avisim.errors import gathered_notes
from avisim.glm import plain
from avisim.glm.estimator import GLM, STRENGTHS
from avisim.io.hdf5 import is_result
from avisim.io.models import plain_model
from avisim.io.output import new_folder
from avisim.report.glm import describe_cell, write_report
from avisim.responses import Responses

# The paper's, and one that can also follow a real cell's refractory period and bursts.
_HISTORIES_MS = [(10, 200), (1, 3, 10, 30, 200)]


def run(args: Namespace) -> str:
    as_seed(args.seed)
    with gathered_notes() as notes, new_folder(args.output, args.overwrite) as folder:
        model = _model_of(args)
        found = each_cell(args, lambda cell: _analyse(cell, model, args))
        settings = {name: getattr(args, name) for name in ["tau_ms", "posterior", "draws"]}
        tables = ["parameters", "rf", "cross_validation"]
        stored = result_of(args, found, tables, ["bits_per_spike", "cc_norm"], settings, notes)
        publish(args, folder, stored, write_report)
    return text_of_cells(args, stored.tables["cells"], describe_cell)


def _model_of(args: Namespace) -> GLM:
    recipe = recipe_for(args, {})
    lists = {name: getattr(args, name) for name in ["strength", "l1_share", "tau_ms"]}
    lists["rank"] = [value_of(word) for word in args.rank]
    return GLM(
        rf_ms=recipe.rf_ms if args.rf_ms is None else args.rf_ms,
        n_basis=args.n_basis or None,
        folds=args.folds,
        bin_ms=args.bin_ms,
        refractory_ms=args.refractory_ms,
        recipe=recipe,
        threads=args.threads,
        **{name: values for name, values in lists.items() if values},
    )


def _better_history(training: Responses, model: GLM) -> Sequence[float]:
    """By cross-validation on the training data, along one quick path."""

    def best_score(tau_ms: Sequence[float]) -> float:
        quick = {"tau_ms": tau_ms, "rank": 2, "l1_share": 0, "strength": STRENGTHS[::2]}
        with gathered_notes(printed=False):
            tried = GLM(**model.get_params()).set_params(**quick).fit(training).cross_validation_
        return max(row["bits_per_spike"] for row in tried)

    return max(_HISTORIES_MS, key=best_score)


def _analyse(cell: Responses, model: GLM, args: Namespace) -> dict[str, Any]:
    training, test, counts = held_out(cell, args)
    if not args.tau_ms and not is_result(args.data):
        model.tau_ms = _better_history(training, model)
    judged = model.fit(training).evaluate(test, seed=args.seed)
    posterior = model.posterior(training, args.posterior, draws=args.draws, seed=args.seed)
    numbers = {"cell": cell.name, **judged.numbers(), **plain.fit_numbers(model)}
    numbers["tau_ms"] = " ".join(f"{tau_ms:g}" for tau_ms in model.tau_ms)
    return {
        "numbers": numbers | plain.posterior_numbers(posterior) | counts,
        "parameters": plain.parameter_rows(model, posterior),
        "rf": plain.rf_rows(model, posterior),
        "cross_validation": model.cross_validation_,
        "model": plain_model(model),
        "drawn": plain.filter_data(model, posterior)
        | {"example": plain.example_data(model, posterior, test, judged, args.seed)},
    }
