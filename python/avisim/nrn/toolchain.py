"""Finds NEURON and the tools that compile mechanisms, without importing NEURON."""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib import metadata, util
from pathlib import Path

from avisim import _core
from avisim.errors import NeuronError

LIBRARY_SUFFIX = ".dylib" if sys.platform == "darwin" else ".so"
CORE_LIBRARY = Path(_core.__file__).with_name("libavisim" + LIBRARY_SUFFIX)
SHARE = Path(_core.__file__).with_name("share")


@dataclass(frozen=True)
class Toolchain:
    neuron_prefix: Path
    neuron_version: str
    compiler: str
    compiler_version: str


def find_toolchain() -> Toolchain:
    prefix = _neuron_prefix()
    compiler = os.environ.get("CXX") or next(filter(shutil.which, ["c++", "g++", "clang++"]), "c++")
    try:
        asked = subprocess.run(
            [*shlex.split(compiler), "--version"], capture_output=True, text=True, check=True
        )
    except (OSError, ValueError, subprocess.CalledProcessError):
        raise NeuronError(
            f"NEURON's mechanisms need a C++ compiler, and {compiler!r} does not run; install g++ "
            "or clang, or set CXX"
        ) from None
    return Toolchain(prefix, neuron_version(), compiler, asked.stdout.partition("\n")[0])


def require_build_tools() -> None:
    missing = [tool for tool in ["bash", "make"] if not shutil.which(tool)]
    if missing:
        raise NeuronError(
            f"NEURON's mechanisms need {' and '.join(missing)} on PATH; install with your system's "
            "package manager"
        )


def neuron_version() -> str:
    try:
        return metadata.version("neuron")
    except metadata.PackageNotFoundError:
        return "unknown"


def _neuron_prefix() -> Path:
    """Of the `neuron` that Python would import: another nrnivmodl may come first on PATH."""
    spec = util.find_spec("neuron")
    if spec is None or spec.origin is None:
        raise NeuronError("NEURON is not installed; run `pip install neuron`")
    package = Path(spec.origin).resolve().parent
    for prefix in [package / ".data", *package.parents]:
        if (prefix / "bin" / "nrnivmodl").exists() and (prefix / "share" / "nrn").is_dir():
            return prefix
    raise NeuronError(f"the NEURON in {package} has no nrnivmodl; run `pip install neuron`")
