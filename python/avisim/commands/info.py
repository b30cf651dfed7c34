"""`avisim info`."""

import platform
from importlib import metadata

from avisim import _core
from avisim.errors import NeuronError
from avisim.nrn.cache import library_path
from avisim.nrn.toolchain import SHARE, find_toolchain, neuron_version, require_build_tools


def describe_installation() -> str:
    fft = _core.fft_name()
    facts = {
        "avisim": _core.version(),
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "NEURON": neuron_version(),
        "NumPy": metadata.version("numpy"),
        "SIMD": f"{_core.simd_target()} (this CPU runs {', '.join(_core.simd_targets())})",
        "cores": _core.available_cores(),
        "FFT": fft + (" (so this binary falls under the GPL)" if "fftw" in fft else ""),
        "hoc files": SHARE / "hoc",
    }
    try:
        toolchain = find_toolchain()
        library = library_path(toolchain)
        facts["compiler"] = toolchain.compiler_version
        if library.exists():
            facts["mechanisms"] = f"built, in {library}"
        else:
            require_build_tools()
            facts["mechanisms"] = f"not built yet; first use builds {library}"
    except NeuronError as error:
        facts["mechanisms"] = f"cannot be built: {error}"
    return "\n".join(f"{name:<11} {value}" for name, value in facts.items())
