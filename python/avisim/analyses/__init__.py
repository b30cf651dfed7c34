"""The analyses, a package each. docs/contributing.md says how to add one."""

from importlib import import_module
from typing import Any, NamedTuple


class Analysis(NamedTuple):
    """The package `name` has the settings in settings.py, and `run_NAME` and its results in run.py.

    One that runs `tasks` takes workers and a scheduler, and can resume.
    """

    name: str
    settings: str
    results: tuple[str, ...]
    purpose: str
    tasks: bool = False

    def names_by_module(self) -> dict[str, list[str]]:
        return {
            f"analyses.{self.name}.settings": [self.settings],
            f"analyses.{self.name}.run": [f"run_{self.name}", *self.results],
        }

    def settings_class(self) -> Any:
        return getattr(import_module(f"avisim.analyses.{self.name}.settings"), self.settings)

    def function(self) -> Any:
        return getattr(import_module(f"avisim.analyses.{self.name}.run"), f"run_{self.name}")


# An entry here gives an analysis its command, its public names, settings files, reruns and sweeps.
ANALYSES = [
    Analysis(
        "simulate",
        "SimulateSettings",
        ("SimulateResult",),
        "drive caudal mesopallium (CM) cells with sounds",
        tasks=True,
    ),
    Analysis(
        "coding",
        "CodingSettings",
        ("CodingResult", "CodingCell"),
        "measure how selective, informative, reliable and decodable cells are",
        tasks=True,
    ),
    Analysis(
        "glm",
        "GLMSettings",
        ("GLMResult", "GLMCell"),
        "fit each cell's receptive field and spike history",
        tasks=True,
    ),
    Analysis(
        "quadratic",
        "QuadraticSettings",
        ("QuadraticResult", "QuadraticCell"),
        "find the features that excite or suppress each cell",
        tasks=True,
    ),
    Analysis(
        "nrf",
        "NRFSettings",
        ("NRFResult", "NRFCell"),
        "predict each cell's firing with a network receptive field",
        tasks=True,
    ),
    Analysis(
        "compare",
        "CompareSettings",
        ("CompareResult",),
        "score the GLM, the quadratic model and the network receptive field side by side",
        tasks=True,
    ),
    Analysis(
        "groups",
        "GroupsSettings",
        ("GroupsResult",),
        "compare groups among the cells of earlier results, with their birds respected",
    ),
    Analysis(
        "features",
        "FeaturesSettings",
        ("FeaturesResult",),
        "measure cells' rest, resistance, rheobase, spike shape and firing in current clamp",
    ),
    Analysis(
        "fit",
        "FitSettings",
        ("FitResult", "FitCellsResult"),
        "fit a model cell to your neuron's current clamp",
        tasks=True,
    ),
    Analysis(
        "infer",
        "InferSettings",
        ("InferResult",),
        "infer each cell's receptive field and low-threshold potassium conductance from its spikes",
        tasks=True,
    ),
    Analysis(
        "iccl",
        "IcclSettings",
        ("IcclResult",),
        "fit the binaural tuning of neurons from the owl's lateral shell (ICcl)",
    ),
    Analysis("icx", "IcxSettings", ("IcxResult",), "find how an owl ICx cell combines tones"),
    Analysis(
        "validate",
        "ValidateSettings",
        ("ValidateResult",),
        "find whether a point neuron or two layers are enough for an ICx cell",
    ),
]


def analysis_named(name: str) -> Analysis | None:
    return next((each for each in ANALYSES if each.name == name), None)
