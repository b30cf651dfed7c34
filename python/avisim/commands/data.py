"""The DATA argument that the analyses share."""

from argparse import Namespace
from typing import Any

from avisim.checks import require_known
from avisim.commands.arguments import stored_arguments
from avisim.errors import about
from avisim.io.cells import reading_of, understand
from avisim.io.meanings import mappings_of_flags
from avisim.io.names import printable
from avisim.io.recordings.assembly import Understood
from avisim.responses import Responses


def understood_of(args: Namespace) -> dict[str, Understood]:
    reading = reading_of(
        args.unit,
        args.duration_ms,
        *mappings_of_flags(args.column, args.keep),
        args.onsets,
        args.onset_ms,
        args.sample_rate_hz,
    )
    cells = understand(args.data, args.sounds, args.labels, reading)
    with about(args.data):
        for name in args.cell:
            require_known("cell", name, cells)
    return {name: cells[name] for name in args.cell or cells}


def cells_of(args: Namespace) -> dict[str, Responses]:
    return {name: cell.responses for name, cell in understood_of(args).items()}


def data_settings(args: Namespace) -> dict[str, Any]:
    return {
        "data": printable(str(args.data)),
        "cell": args.cell,
        "sounds": [printable(str(path)) for path in args.sounds],
        "labels": [printable(str(path)) for path in args.labels],
        "unit": args.unit,
        "duration_ms": args.duration_ms,
        **stored_arguments(args),
    }
