"""`run_validate`, which is `avisim validate`."""

from dataclasses import dataclass, replace

from avisim.analyses.fields import changed_in
from avisim.analyses.icx.cell import cell_data, cell_summary, model_of, model_settings, synapse_rows
from avisim.analyses.icx.sounds import sounds_of
from avisim.analyses.icx.summary import describe_model
from avisim.analyses.key_values import assignments
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.analyses.validate.settings import ValidateSettings
from avisim.analyses.validate.summary import describe, stored_in_time, write_files
from avisim.data.morphology import Morphology
from avisim.errors import InputError
from avisim.icx.model import Model
from avisim.icx.placement import Synapse
from avisim.icx.subunits import KINDS
from avisim.icx.tables import drawing_of, score_rows, validation_figure_data
from avisim.icx.validation import Probes, Validation, validate_model
from avisim.icx.validation_inputs import TELLING_INPUTS, lacks_inputs, made_to_fire
from avisim.support.checks import require_known


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ValidateResult(AnalysisResult):
    """What `run_validate` found. docs/two-layer-in-time.md lists its tables.

    Attributes
    ----------
    validation : Validation
        The fitted models, their scores and the verdicts.
    morphology : Morphology
        The cell, with any spines that were added or replaced for the synapses.
    synapses : tuple of Synapse
        Its inputs, in the order of the models' weights.
    """

    validation: Validation
    morphology: Morphology
    synapses: tuple[Synapse, ...]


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
        preset, model = _model_of(settings, run.cores)
        sounds = sounds_of(settings.sound, model.settings)
        probes = Probes(
            _subunits_in(settings.subunits),
            settings.patterns,
            settings.repeats,
            settings.enough,
            sounds,
            settings.training_s,
        )
        found = validate_model(model, probes, settings.engine, run.cores, True)
        cell, synapses, _ = model.placement
        scores, findings = score_rows(found), found.findings
        summary = {
            **cell_summary(model),
            "verdict": found.verdict,
            "evidence": found.evidence,
            "ceiling": found.ceiling,
            "models": scores,
            "findings": findings,
        }
        summary_in_time, tables_in_time, data_in_time = stored_in_time(found.in_time)
        counts = found.spike_counts
        count_rows = [
            {
                "model": name,
                "explained": each.explained,
                "standard_error": each.error,
                "held_out_rms_spikes": each.rms,
            }
            for name, each in (counts.models if counts else {}).items()
        ]
        if counts:
            summary["spike_counts"] = {
                "verdict": counts.verdict,
                "ceiling": counts.ceiling,
                "models": count_rows,
            }
        by_sound = [
            {"sound": name, **{f"{model}_rms_mv": rms for model, rms in each.rms_mv.items()}}
            for name, each in found.sounds.items()
        ]
        heard = {"sounds": by_sound} if by_sound else {}
        names, two_layer = found.subunit_names, found.models["two_layer"]
        subunits = zip(names, two_layer.subunits, strict=True)
        own = ["subunits", "patterns", "repeats", "enough", "engine"]
        run.arguments["preset"] = preset
        record = run.finish(
            settings=model_settings(settings, preset, model)
            | {name: getattr(settings, name) for name in own}
            | {"training_s": found.in_time.training_s if found.in_time else 0},
            summary={**summary, **heard, **summary_in_time},
            tables={
                "models": scores,
                "subunits": [
                    {"subunit": name, "input_hz": x, "output": y}
                    for name, knots in subunits
                    for x, y in knots.T
                ],
                "synapses": [
                    {**row, "subunit": names[number]}
                    for row, number in zip(synapse_rows(model), two_layer.subunit_of, strict=True)
                ],
                **heard,
                **({"spike_counts": count_rows} if counts else {}),
                **tables_in_time,
            },
            data={
                **cell_data(model),
                **validation_figure_data(found, drawing_of(cell, synapses)),
                "sounds": [{"name": name, **vars(each)} for name, each in found.sounds.items()],
                **data_in_time,
            },
            lines=[
                *describe_model(summary),
                *describe(
                    f"Steady voltage: {findings['Steady voltage']}",
                    scores,
                    by_sound,
                ),
                *(f"{topic}: {words}" for topic, words in [*findings.items()][1:]),
            ],
            write_files=write_files,
        )
    return ValidateResult(validation=found, morphology=cell, synapses=synapses, _record=record)


def _model_of(settings: ValidateSettings, threads: int) -> tuple[str, Model]:
    chosen = [*changed_in(settings, ValidateSettings), *assignments(settings.set)]
    if settings.inputs or not lacks_inputs(settings.cell, chosen):
        return model_of(settings)
    preset, model = model_of(replace(settings, inputs=[TELLING_INPUTS]))
    return preset, model if "weight" in chosen else made_to_fire(model, settings.engine, threads)


def _subunits_in(word: str) -> str | list[str]:
    if "," not in word:
        require_known("choice of subunits", word, KINDS)
        return word
    if "" in (names := [name.strip() for name in word.split(",")]):
        raise InputError(f"subunits is {word!r}; give a name for each synapse, as in a,a,b,b")
    return names
