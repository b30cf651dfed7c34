"""The flags that describe an ICx cell and its synapses."""

import dataclasses
from argparse import Namespace
from typing import Any

from avisim.commands.arguments import stored_arguments
from avisim.commands.specs import assignments
from avisim.errors import InputError
from avisim.icx.cell import add_spines
from avisim.icx.model import Model, make_model, usual_preset
from avisim.icx.settings import Settings
from avisim.io.morphologies import read_morphology
from avisim.io.morphologies.toric import read_toric_spine
from avisim.io.names import printable

_FLAGS_THAT_ARE_SETTINGS = ["on", "arrangement", "spacing_um", "synapse", "tones_khz"]
_SHAPE = ["soma_length", "soma_diam", "n_dendrites", "dendrite_length", "dendrite_diam", "n_spines"]


def model_of(args: Namespace) -> Model:
    flags = {name: getattr(args, name) for name in _FLAGS_THAT_ARE_SETTINGS}
    changes = {"seed": args.seed} | assignments(args.set)
    changes |= {name: value for name, value in flags.items() if value not in (None, [])}
    morphology = None
    if args.morphology:
        if sizes := [name for name in [*_SHAPE, "n_soma_spines"] if name in changes]:
            raise InputError(f"{sizes[0]} shapes the built-in cell; leave it out with --morphology")
        morphology = read_morphology(args.morphology, scale=args.scale, diam=args.diam)
        if args.spines_per_um is not None:
            spines = Settings().replace(**changes)
            morphology = add_spines(
                morphology,
                per_um=args.spines_per_um,
                length=spines.spine_length,
                diam=spines.spine_diam,
                jitter=spines.jitter,
                seed=spines.seed,
            )
    elif any(value is not None for value in [args.scale, args.diam, args.spines_per_um]):
        raise InputError("--scale, --diam and --spines-per-um need --morphology")
    toric = args.toric and read_toric_spine(args.toric, scale=args.toric_scale)
    preset = args.preset or ("ampa_spine" if changes.get("on") == "spines" else None)
    args.preset = preset or usual_preset(morphology, toric)
    return make_model(args.preset, morphology, toric, None, changes)


def model_settings(args: Namespace, model: Model) -> dict[str, Any]:
    files = {name: getattr(args, name) for name in ["morphology", "toric"]}
    return {
        "preset": args.preset,
        **{name: path and printable(str(path)) for name, path in files.items()},
        **{name: getattr(args, name) for name in ["scale", "diam", "spines_per_um", "toric_scale"]},
        **dataclasses.asdict(model.settings),
        **stored_arguments(args),
    }
