"""`avisim study`."""

from importlib import import_module

from avisim.analyses.result import Record
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.studies.settings import StudySettings
from avisim.studies.study_plan import Plan
from avisim.tasks.running import run_tasks


def run_study(name: str, settings: StudySettings, options: RunOptions) -> Record:
    with running(f"study {name}", settings, options) as run:
        plan: Plan = import_module(f"avisim.studies.{name}.plan").plan(settings)
        stored = {"study": name, "quick": settings.quick, "seed": settings.seed, **plan.settings}
        outcome = plan.summarise(run_tasks(plan.tasks, run.workers, run.checkpoints(stored)))
        return run.finish(
            settings=stored,
            summary={"quick": settings.quick, "findings": outcome.findings},
            tables={"findings": outcome.findings, **outcome.tables},
            data=outcome.data,
            lines=[
                f"{finding['verdict'].replace('fails', 'FAILS'):<8}  {finding['name']}"
                for finding in outcome.findings
            ],
        )
