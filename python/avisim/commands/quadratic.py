"""`avisim quadratic`."""

from argparse import Namespace
from typing import Any

from avisim.checks import as_seed
from avisim.commands.encoding import each_cell, held_out, recipe_for, result_of
from avisim.commands.publish import publish, text_of_cells
from avisim.errors import gathered_notes
from avisim.io.models import plain_model
from avisim.io.output import new_folder
from avisim.quadratic import plain
from avisim.quadratic.estimator import FITS, PATCH_SETTINGS, QuadraticModel
from avisim.report.quadratic import describe_cell, write_report
from avisim.responses import Responses


def run(args: Namespace) -> str:
    with gathered_notes() as notes, new_folder(args.output, args.overwrite) as folder:
        lists = {name: getattr(args, name) for name in ["smoothness", "strength"]}
        model = QuadraticModel(
            n_lags=args.n_lags,
            test=args.significance,
            shifts=args.shifts,
            max_rank=args.max_rank,
            recipe=recipe_for(args, PATCH_SETTINGS),
            seed=as_seed(args.seed),
            threads=args.threads,
            **{name: values for name, values in lists.items() if values},
        )
        found = each_cell(args, lambda cell: _analyse(cell, model, args))
        scores = [f"{name}_bits_per_spike" for name in FITS]
        stored = result_of(
            args, found, plain.TABLES, scores, {"significance": args.significance}, notes
        )
        publish(args, folder, stored, write_report)
    return text_of_cells(args, stored.tables["cells"], describe_cell)


def _analyse(cell: Responses, model: QuadraticModel, args: Namespace) -> dict[str, Any]:
    training, test, counts = held_out(cell, args)
    found = plain.analysed(model.fit(training), test)
    return found | {
        "numbers": {"cell": cell.name, **found["numbers"], **counts},
        "model": plain_model(model),
    }
