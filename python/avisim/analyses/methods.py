"""The methods paragraph of each command, from the settings and choices that its result stores."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from avisim.report.chapter import counted
from avisim.store.result import Result, ResultInFolder
from avisim.support.rows import levels

Sentences = Iterator[str]
_CC_NORM = "the normalised correlation in bins of 10 ms [@schoppe2016]"
_CM_MODEL = (
    "the model of the caudal mesopallium [@chen2018], which builds on an older one [@rothman2003]"
)
_MODELS = {
    "glm": "a generalised linear model [@fehrman2021]",
    "quadratic": "a quadratic logistic model",
    "nrf": "a network receptive field [@harper2016]",
}
_STUDIES = {
    "coding": "bjoring2019",
    "decoding": "bjoring2018",
    "glm": "fehrman2021",
    "icx": "gorman2021",
    "subunits": "gorman2021",
}
_MOST_NAMED = 6


def methods_of(found: ResultInFolder) -> str:
    own = _SENTENCES.get(found.kind.partition(" ")[0])
    opening = (
        f"We used avisim {found.version} (command {found.kind}), with the seed "
        f"{found.settings.get('seed', 0)}."
    )
    return " ".join([opening, *(own(found) if own else ()), *_groups(found)])


def _told(values: Iterable[Any], word: str = "and") -> str:
    """The distinct values. Many numbers become their range."""
    distinct = list(dict.fromkeys(values))
    if all(isinstance(each, int | float) for each in distinct):
        distinct = [f"{each:g}" for each in sorted(distinct)]
        if len(distinct) > _MOST_NAMED:
            return f"{distinct[0]} to {distinct[-1]}"
    if len(distinct) > 2 * _MOST_NAMED:
        distinct[_MOST_NAMED:] = [f"{len(distinct) - _MOST_NAMED} others"]
    *others, last = map(str, distinct)
    return f"{', '.join(others)} {word} {last}" if others else last


def _of_cells(found: Result, column: str) -> str:
    return _told((row[column] for row in found.tables["cells"]), "or")


def _spectrograms(found: Result) -> Sentences:
    if not (recipe := found.settings.get("recipe")):
        yield "The model heard the spectrograms that came with the stimuli."
        return
    method = "gammatone" if recipe["method"] == "gammatone" else "Fourier"
    if recipe["level_dbfs"] is not None:
        yield f"Each sound was scaled to {recipe['level_dbfs']:g} dB of full scale."
    yield (
        f"Sounds became {method} spectrograms with {counted(recipe['n_bands'], 'band')} from "
        f"{recipe['f_min_hz']:g} to {recipe['f_max_hz']:g} Hz, in frames of {recipe['hop_ms']:g} "
        "ms."
    )
    if found.settings.get("front_end") == "onsets":
        yield "Each band's onsets entered as a further input."


def _held_out(found: Result) -> Sentences:
    settings = found.settings
    if settings.get("kind"):
        yield f"Only sounds of the kind {_told(settings['kind'], 'or')} were used."
    if found.kind == "compare" and settings["folds"]:
        yield f"Each stimulus was held out once, in {settings['folds']} folds."
    elif settings["test"]:
        yield f"The stimuli {_told(settings['test'])} were held out for the scores."
    else:
        yield (
            f"The last {100 * settings['test_share']:g}% of each cell's stimuli by name, or of the "
            "time of a single one, were held out for the scores."
        )


def _engine(name: str) -> str:
    names = {"neuron": "NEURON [@hines1997]", "odeint": "an adaptive Runge-Kutta method"}
    return f"The equations were solved by {names.get(name, 'the fast engine of avisim')}."


def _simulate(found: Result) -> Sentences:
    settings, summary, recipe = found.settings, found.summary, found.settings["recipe"]
    own = summary.get("own_cells", {})
    if ours := [name for name in settings["cells"] if name not in own]:
        noun = "cells" if len(ours) > 1 else "cell"
        yield f"The {noun} {_told(ours)} followed {_CM_MODEL}."
        for name, cell in ((name, settings["cells"][name]) for name in ours[:_MOST_NAMED]):
            values = _told(f"{k} {x:.3g}" for k, x in cell.items() if k.startswith("g_") and x)
            yield f"In {name}, the capacitance was {cell['c_m']:.3g} pF, with {values} nS."
    if "whole_cell" in summary:
        yield "Their channels lay on a morphology."
    if own:
        yield f"We built {_told(own)} in NEURON [@hines1997]."
    yield from _spectrograms(found)
    yield (
        f"We filtered {counted(summary['n_sounds'], 'stimulus', 'stimuli')} by "
        f"{counted(summary['n_rfs'], 'receptive field')}, and injected the result as a current "
        f"[@fehrman2021] in {counted(settings['trials'], 'trial')} each."
    )
    if recipe["snr"] is not None:
        yield f"Noise was added at a signal-to-noise ratio of {recipe['snr']:g}."
    if recipe["compress"]:
        ends = _told([recipe["floor_pa"], recipe["ceiling_pa"]])
        yield f"The current was compressed to lie between {ends} pA."
    if settings.get("target_hz"):
        yield f"Each cell's current was scaled to give {settings['target_hz']:g} Hz."
    yield _engine(summary["engine"])


def _coding(found: Result) -> Sentences:
    settings = found.settings
    yield (
        f"For {counted(len(found.tables['cells']), 'cell')}, we measured the selectivity among "
        f"syllables and the information in their rates, in {settings['bins']} bins "
        "[@bjoring2019]. Information was corrected for few trials and for the syllables' lengths. "
        f"Reliability was measured in bins of {settings['bin_ms']:g} ms."
    )
    if any(row.get("spontaneous_hz") is not None for row in found.tables["cells"]):
        yield (
            f"The spontaneous rate came from up to {settings['baseline_ms']:.0f} ms before each "
            "onset, and from any silent controls."
        )
    if settings["tau_ms"]:
        yield (
            "Stimuli were decoded by k-means [@bjoring2018] and by template matching, on the "
            f"distances between spike trains [@vanrossum2001] at {_told(settings['tau_ms'])} ms."
        )


def _glm(found: Result) -> Sentences:
    settings = found.settings
    yield from _spectrograms(found)
    is_chosen = any(len(settings[name]) > 1 for name in ["rank", "strength", "l1_share"])
    yield (
        f"Each cell was fitted with {_MODELS['glm']}, in bins of {settings['bin_ms']:g} ms. Its "
        f"receptive field spanned {settings['rf_ms']:g} ms at rank {_of_cells(found, 'rank')}, "
        f"with an elastic-net penalty of strength {_of_cells(found, 'strength')} and L1 share "
        f"{_of_cells(found, 'l1_share')}."
    )
    if is_chosen:
        yield f"These were chosen by {settings['folds']}-fold cross-validation in training."
    histories = (f"({x.replace(' ', ', ')})" for x in levels(found.tables["cells"], "tau_ms"))
    yield f"The spike history had the time constants {_told(histories, 'or')} ms."
    method = (
        "Hamiltonian Monte Carlo"
        if settings["posterior"] == "sample"
        else "the Laplace approximation"
    )
    yield f"Intervals came from {method}."
    yield from _held_out(found)
    yield f"We give bits per spike, and {_CC_NORM} with {settings['trials']:,} simulated trials."


def _quadratic(found: Result) -> Sentences:
    settings = found.settings
    yield from _spectrograms(found)
    tests = {
        "shuffle": "shuffled matrices",
        "shift": f"{settings['shifts']} fits to responses that were shifted in time",
    }
    passed = [text for name, text in tests.items() if settings["significance"] in (name, "both")]
    yield (
        f"Each cell was fitted with {_MODELS['quadratic']} of the last {settings['n_lags']} "
        f"frames, both in full and at a rank of up to {settings['max_rank']}. A feature of the "
        f"full model counted if its eigenvalue exceeded those of {' and of '.join(passed)}, at p ≤ "
        "0.05."
    )
    yield from _held_out(found)


def _nrf(found: Result) -> Sentences:
    settings = found.settings
    yield from _spectrograms(found)
    yield (
        f"Each cell was fitted with {_MODELS['nrf']} that adapts, and that sees the bands' levels, "
        f"onsets and contrasts over {settings['rf_ms']:g} ms. We averaged {settings['n_fits']} "
        f"networks of {counted(settings['n_units'], 'hidden unit')}."
    )
    if settings.get("shared"):
        yield "Their mean was averaged with that of networks which all the cells shared."
    yield from _held_out(found)
    yield f"We give {_CC_NORM}."


def _compare(found: Result) -> Sentences:
    scored = levels(found.tables["scores"], "model")
    yield f"Each cell was fitted with {_told(map(_MODELS.get, scored))}."
    yield from _held_out(found)
    yield f"We give {_CC_NORM}, with intervals from leaving out each held-out stimulus in turn."


def _infer(found: Result) -> Sentences:
    free = [k.removesuffix("_low_90") for k in found.tables["cells"][0] if k.endswith("_low_90")]
    yield (
        "From each cell's spike times, we inferred a receptive field whose output drives a "
        f"biophysical cell [@fehrman2021]. That cell followed {_CM_MODEL}. We estimated "
        f"{_told(free)} with an evolution strategy "
        "[@hansen2001]."
    )
    yield from _held_out(found)


def _reading(found: Result) -> Sentences:
    if junction_mv := found.settings.get("junction_mv"):
        yield f"Voltages were corrected for a junction potential of {junction_mv:g} mV."
    for name, text in [
        ("sweeps", "We used only the sweeps"),
        ("skip_sweeps", "We left out the sweeps"),
    ]:
        if found.settings.get(name):
            yield f"{text} {_told(map(str, found.settings[name]))}."


def _features(found: Result) -> Sentences:
    yield (
        f"We measured the passive properties, spikes and firing of "
        f"{counted(len(found.tables['cells']), 'cell')} from their responses to injected current."
    )
    yield from _reading(found)


def _fit(found: Result) -> Sentences:
    yield from _reading(found)
    search = "by an evolution strategy [@hansen2001], with a weak prior"
    if "folders" in found.data:
        yield (
            f"We fitted a model to the current clamp of each of "
            f"{counted(len(found.tables['cells']), 'cell')}, {search}. Each cell's own report "
            "gives its model and its free parameters."
        )
        return
    cell, summary = found.settings["cell"], found.summary
    model = f"{cell['name']}, as built in NEURON [@hines1997]" if "digest" in cell else _CM_MODEL
    free = [row["parameter"] for row in summary["parameters"] if row["status"] != "fixed"]
    yield f"We fitted {model}, to current clamp. Its parameters {_told(free)} were found {search}."
    scored = levels(summary["scores"], "data")
    if "held_out" in scored:
        yield "Every third current was held out for the scores, before a last fit to all of them."
    if "test" in scored:
        yield "The cell was tested on recordings that the fit had not seen."


def _iccl(found: Result) -> Sentences:
    yield (
        f"We fitted the spike counts of {counted(found.summary['n_neurons'], 'neuron')} as a "
        "function of the interaural differences in time and level, and scored each fit by "
        "cross-validation in five folds."
    )


def _owl_cell(found: Result) -> Sentences:
    settings, summary = found.settings, found.summary
    yield f"We simulated “{summary['cell']}”, with inputs like an owl's [@gorman2021]."
    if "ra" in summary:
        leaks = [x for k, x in settings.items() if k.startswith("g_pas") and x is not None]
        yield (
            f"Its leak was {_told(leaks, 'or')} S/cm², its capacitance {settings['cm']:g} µF/cm² "
            f"and its axial resistivity {summary['ra']:g} Ω cm."
        )
    yield f"It had {summary['placement'].partition(':')[0].removesuffix('.')}."
    yield _engine(settings["engine"])


def _icx(found: Result) -> Sentences:
    if "responses" not in found.settings:
        yield from _owl_cell(found)
        yield f"Each stimulus had {counted(found.settings['repeats'], 'trial')}."
    if "class" in found.summary:
        yield (
            "The response to a stack of tones was fitted as a linear, a quadratic and a sigmoid "
            "function of the sum of the responses to each, and the fits were compared by "
            "leaving out each point in turn [@gorman2021]."
        )


def _validate(found: Result) -> Sentences:
    settings = found.settings
    yield from _owl_cell(found)
    yield (
        "A linear sum, a point neuron and a two-layer model were fitted to the steady responses "
        f"to {settings['patterns']:,} patterns of input. A model counted as enough if it explained "
        f"{100 * settings['enough']:g}% of the explainable variance in held-out patterns."
    )
    if settings.get("training_s"):
        yield f"Models of the voltage in time were fitted to {settings['training_s']:g} s of input."


def _study(found: Result) -> Sentences:
    paper = _STUDIES.get(found.settings["study"])
    source = f" of an earlier paper [@{paper}]" if paper else ""
    yield (
        f"We tested {counted(len(found.summary['findings']), 'finding')}{source}, at the "
        f"{'quick' if found.settings['quick'] else 'full'} size. Each test had a level of 5%, "
        "with no correction for their number."
    )


def _sweep(found: Result) -> Sentences:
    yield (
        f"We made {counted(len(found.tables['runs']), 'run')}, with each mix of the values of "
        f"{_told(found.summary['varied'])}. Each run's own report gives its methods."
    )


def _groups(found: Result) -> Sentences:
    if not (rows := [row for row in found.tables.get("groups", []) if row["p"] is not None]):
        return
    tests = (
        f"{'a paired' if design.startswith('within') else 'the Welch'} t test {design}"
        for design in levels(rows, "design")
    )
    yield (
        f"Groups by {_told(levels(rows, 'fact'))} were compared by {_told(tests, 'or')}, after "
        "averaging the cells of each such unit. Tests and 95% intervals had the Bonferroni "
        f"correction for {counted(len(rows), 'comparison')}."
    )


_SENTENCES: dict[str, Callable[[Result], Sentences]] = {
    each.__name__.removeprefix("_"): each
    for each in (
        _simulate,
        _coding,
        _glm,
        _quadratic,
        _nrf,
        _compare,
        _infer,
        _features,
        _fit,
        _iccl,
        _icx,
        _validate,
        _study,
        _sweep,
    )
}
