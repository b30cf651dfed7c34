"""The DATA argument that the analyses share."""

from argparse import Namespace
from typing import Any

from avisim.checks import require_known
from avisim.commands.arguments import stored_arguments
from avisim.errors import about
from avisim.io.cells import read_cells
from avisim.io.names import printable
from avisim.responses import Responses


def cells_of(args: Namespace) -> dict[str, Responses]:
    cells = read_cells(
        args.data,
        sounds=args.sounds,
        labels=args.labels,
        unit=args.unit,
        duration_ms=args.duration_ms,
    )
    with about(args.data):
        for name in args.cell:
            require_known("cell", name, cells)
    return {name: cells[name] for name in args.cell or cells}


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
