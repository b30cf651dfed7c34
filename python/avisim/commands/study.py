"""`avisim study`."""

from argparse import Namespace
from importlib import import_module

from avisim import _core
from avisim.checks import as_seed
from avisim.commands.arguments import OF_THE_RUN, stored_arguments, workers_of
from avisim.commands.publish import closing_text, publish
from avisim.commands.specs import assignments
from avisim.errors import gathered_notes
from avisim.io.checkpoints import checkpoints_in
from avisim.io.output import new_folder, require_free
from avisim.io.result import Result
from avisim.studies.frame import Plan, run_tasks


def run(args: Namespace) -> str:
    options = {name: value for name, value in vars(args).items() if name not in OF_THE_RUN}
    if "set" in options:
        options["changes"] = assignments(options.pop("set"))
    as_seed(args.seed)
    workers = workers_of(args)
    require_free(args.output, args.overwrite)
    with gathered_notes() as notes:
        plan: Plan = import_module(f"avisim.studies.{args.study}").plan(**options)
        settings = {"study": args.study, "quick": args.quick, "seed": args.seed, **plan.settings}
        identity = {"avisim": _core.version(), **settings}
        settings |= stored_arguments(args)
        with checkpoints_in(args.output, identity, args.restart) as checkpoints:
            outcome = plan.summarise(run_tasks(plan.tasks, workers, checkpoints))
            summary = {"quick": args.quick, "findings": outcome.findings, "notes": notes}
            tables = {"findings": outcome.findings, **outcome.tables}
            with new_folder(args.output, args.overwrite) as folder:
                publish(
                    args,
                    folder,
                    Result(f"study {args.study}", settings, summary, tables, outcome.data),
                    import_module(f"avisim.report.studies.{args.study}").write_report,
                )
    lines = [
        f"{'holds' if finding['holds'] else 'FAILS'}  {finding['name']}"
        for finding in outcome.findings
    ]
    return closing_text(args, lines)
