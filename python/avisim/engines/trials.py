"""Gives each trial to the engine that can run its cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from avisim import _core
from avisim.data.cable_cell import CableCell
from avisim.data.cm_cell import CMCell
from avisim.engines.cable import Trial, Wiring, core_run, obstacles_in
from avisim.engines.cable_check import checked
from avisim.engines.cable_neuron import simulate_in_neuron
from avisim.engines.neuron import simulate_neuron
from avisim.engines.options import Options
from avisim.engines.probes import untranslated
from avisim.errors import AvisimError, InputError, NeuronError, warn
from avisim.nrn.loader import UntrustedError
from avisim.support.checks import Floats
from avisim.support.progress import Progress

AnyCell = CMCell | CableCell


@dataclass(frozen=True)
class InputRoute:
    """How the trials' input reaches the cells that have a tree.

    Each cell's current is multiplied by its entry in `scales`. Its connections get `n_poisson`
    trains at `hz_per_pa` times the current, or else `spikes_ms`, which is for all trials or each.
    """

    wiring_of: Callable[[CableCell], Wiring] = lambda _: Wiring()
    scales: Sequence[float] | None = None
    spikes_ms: Sequence[Sequence[Floats]] = ()
    n_poisson: int = 0
    hz_per_pa: float = 0
    seed: int = 0

    def inputs_of(self, trials: list[int], cell_of_trial: Sequence[int], currents: Any) -> Any:
        scales = [self.scales[cell_of_trial[t]] if self.scales else 1 for t in trials]
        spikes: Sequence[Any] = self.spikes_ms
        spikes = spikes if len(spikes) < 2 else [spikes[trial] for trial in trials]
        poisson = self.n_poisson, self.hz_per_pa, self.seed
        return _core.CableInputs(currents, trials, scales, spikes, *poisson)


def results_of(
    cells: Sequence[AnyCell],
    cell_of_trial: Sequence[int],
    currents: Any,
    route: InputRoute,
    options: Options,
    threads: int,
    report: Progress,
) -> list[Trial]:
    """Variants of one cell run side by side, as do all single-compartment CM cells."""
    batches: dict[CableCell | None, list[int]] = {}
    for trial, cell in enumerate(cells[place] for place in cell_of_trial):
        batches.setdefault(None if isinstance(cell, CMCell) else cell.original or cell, []).append(
            trial
        )
    results: dict[int, Trial] = {}

    def report_all(n_done: int) -> None:
        report(len(results) + n_done)

    for original, trials in batches.items():
        places = {
            place: i for i, place in enumerate(dict.fromkeys(cell_of_trial[t] for t in trials))
        }
        own: list[Any] = [cells[place] for place in places]
        variants = [places[cell_of_trial[trial]] for trial in trials]
        given = options, threads, report_all
        if original is None:
            part = currents if len(batches) == 1 else currents.part(trials)
            found = _of_points(own, variants, part, *given)
        else:
            inputs = route.inputs_of(trials, cell_of_trial, currents)
            wiring = route.wiring_of(original)
            found = _of_trees(own, variants, inputs, currents.frame_ms, wiring, *given)
        results |= zip(trials, found, strict=True)
    return [results[trial] for trial in range(len(cell_of_trial))]


def _of_points(
    cells: list[CMCell],
    variants: list[int],
    currents: Any,
    options: Options,
    threads: int,
    report: Progress,
) -> list[Trial]:
    trials = _core.trials(cells, variants, currents)
    if options.engine == "neuron":
        of_trials = [cells[each] for each in variants]
        found = simulate_neuron(trials, of_trials, currents.frame_ms, options, threads, report)
    else:
        engine = _core.simulate_fast if options.engine == "fast" else _core.simulate_odeint
        found = engine(trials, options, threads, report)
    return [Trial(*each) for each in found]


def _of_trees(
    cells: list[CableCell],
    variants: list[int],
    inputs: Any,
    frame_ms: float,
    wiring: Wiring,
    options: Options,
    threads: int,
    report: Progress,
) -> list[Trial]:
    if options.engine == "odeint":
        raise InputError(
            "the odeint engine runs no morphology or CableCell; use the fast or the neuron engine"
        )
    if options.record_currents:
        raise InputError(
            "channel currents are recorded for a CMCell in one compartment only; record the voltage"
        )
    if options.engine == "fast" and (refinement := fast_refinement(cells, wiring)[0]):
        found = core_run(cells, wiring).simulate(
            variants, inputs, options, refinement, threads, report
        )
        return [Trial(*each) for each in found]
    given = map(inputs.of, range(len(variants)))
    return simulate_in_neuron(
        [cells[each] for each in variants], given, frame_ms, wiring, options, threads, report
    )


def fast_refinement(cells: Sequence[CableCell], wiring: Wiring) -> tuple[float, str]:
    """The factor on the fast engine's steps, which is 0 if it must not run them, and why."""
    name = cells[0].name
    if not any(mod.text for mod in cells[0].mod_files.values()):
        return 1, ""
    reasons = list(dict.fromkeys(reason for cell in cells for reason in obstacles_in(cell)))
    reasons += [f"it does not compute {each}" for each in untranslated(cells[0], wiring.recorded)]
    refinement, text = 0.0, f"The fast engine cannot run it. {'; '.join(reasons)}."
    if not reasons:
        try:
            refinement, text = checked(cells[0], wiring.connections)
        except (NeuronError, UntrustedError) as error:
            warn(text := f"{name} has not been compared with NEURON, since {error}")
            return 1, text
        except AvisimError as error:
            raise InputError(f"in its first short run, {error}") from None
    if not refinement:
        warn(f"{name} runs in the neuron engine, which is far slower. {text}")
    return refinement, text
