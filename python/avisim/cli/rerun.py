"""`avisim rerun`, which stands for the command that made a result."""

from argparse import ArgumentParser, Namespace

from avisim.cli.resolve import command_parser, completed
from avisim.cli.stored import arguments_in
from avisim.errors import InputError
from avisim.io.provenance import changes_since


def arguments_of_rerun(parser: ArgumentParser, args: Namespace) -> Namespace:
    """The stored arguments are those that counted, so none is weighed against another."""
    from avisim.store.result import read_result

    earlier = read_result(args.result)
    if "arguments" not in earlier.settings:
        raise InputError(
            f"{args.result}: holds no command's arguments, as when it came from objects in Python; "
            "give a command's result"
        )
    names = earlier.kind.split()
    command, _ = command_parser(parser, names)
    stored = arguments_in(command, earlier.settings["arguments"], args.result)
    place = {name: getattr(args, name) for name in ["output", "overwrite", "no_report"]}
    again = completed(parser, names, stored | place, args.result)
    again.earlier_inputs = earlier.inputs
    if earlier.inputs is None:
        news = [f"{args.result} has no record of its input files, so they may have changed."]
    else:
        news = [
            f"This is not the run that made {args.result}, since {change}."
            for change in changes_since(earlier.inputs)
        ]
    again.notes = args.notes + news
    return again
