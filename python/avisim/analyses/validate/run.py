"""`run_validate`, which is `avisim validate`."""

from dataclasses import dataclass

from avisim.analyses.icx.cell import model_of, model_settings
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.analyses.validate.report import describe, write_report
from avisim.analyses.validate.settings import ValidateSettings
from avisim.icx.tables import drawing_of
from avisim.icx.validation import Validation, figure_data, score_rows, validate_model


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ValidateResult(AnalysisResult):
    """What `run_validate` found. Its tables are `models` and `subunits`.

    Attributes
    ----------
    validation : Validation
        The three fitted models, their scores and the verdict.
    """

    validation: Validation


def run_validate(settings: ValidateSettings, options: RunOptions | None = None) -> ValidateResult:
    """Finds whether a point neuron or two layers describe an ICx cell, as `avisim validate` does.

    Parameters
    ----------
    settings : ValidateSettings
        The cell, and how it is probed.
    options : RunOptions, optional
        Where the result goes, and how many cores to use.

    Returns
    -------
    ValidateResult
        The models and the verdict. It can save itself, and write its report.
    """
    with running("validate", settings, options) as run:
        preset, model = model_of(settings)
        sizes = settings.patterns, settings.repeats
        found = validate_model(
            model, settings.subunits, sizes, settings.enough, settings.engine, run.cores, True
        )
        cell, synapses, placement = model.placement
        summary = {
            "cell": cell.name,
            "placement": placement,
            "verdict": found.verdict,
            "evidence": found.evidence,
            "ceiling": found.ceiling,
            "models": score_rows(found),
        }
        subunits = zip(found.subunit_names, found.models["two_layer"].subunits, strict=True)
        own = ["subunits", "patterns", "repeats", "enough", "engine"]
        run.arguments["preset"] = preset
        record = run.finish(
            settings=model_settings(settings, preset, model)
            | {name: getattr(settings, name) for name in own},
            summary=summary,
            tables={
                "models": score_rows(found),
                "subunits": [
                    {"subunit": name, "input_hz": x, "output": y}
                    for name, knots in subunits
                    for x, y in knots.T
                ],
            },
            data=figure_data(found) | {"cell": drawing_of(cell, synapses)},
            lines=[placement, *describe(summary)],
            write_report=write_report,
        )
    return ValidateResult(validation=found, _record=record)
