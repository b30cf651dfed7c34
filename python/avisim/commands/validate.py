"""`avisim validate`."""

from argparse import Namespace

from avisim.commands.icx_model import model_of, model_settings
from avisim.commands.publish import closing_text, publish
from avisim.errors import gathered_notes
from avisim.icx.plain import drawing_of
from avisim.icx.validation import figure_data, score_rows, validate_model
from avisim.io.output import new_folder
from avisim.io.result import Result
from avisim.report.validation import describe, write_report


def run(args: Namespace) -> str:
    with gathered_notes() as notes, new_folder(args.output, args.overwrite) as folder:
        model = model_of(args)
        sizes = args.patterns, args.repeats
        found = validate_model(
            model, args.subunits, sizes, args.enough, args.engine, args.threads, True
        )
        cell, synapses, placement = model.placement
        summary = {
            "cell": cell.name,
            "placement": placement,
            "verdict": found.verdict,
            "evidence": found.evidence,
            "ceiling": found.ceiling,
            "models": score_rows(found),
            "notes": notes,
        }
        two_layer = found.models["two_layer"]
        tables = {
            "models": score_rows(found),
            "subunits": [
                {"subunit": name, "input_hz": x, "output": y}
                for name, knots in zip(found.subunit_names, two_layer.subunits, strict=True)
                for x, y in knots.T
            ],
        }
        settings = model_settings(args, model)
        settings |= {
            k: getattr(args, k) for k in ["subunits", "patterns", "repeats", "enough", "engine"]
        }
        data = figure_data(found) | {"cell": drawing_of(cell, synapses)}
        publish(args, folder, Result("validate", settings, summary, tables, data), write_report)
    return closing_text(args, [placement, *describe(summary)])
