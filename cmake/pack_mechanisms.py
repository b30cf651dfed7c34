"""Writes the mod files as avisim ships them: python pack_mechanisms.py FOLDER

Each gets its INCLUDEs pasted in, so that it can be copied alone. avi_core.mod and
avi_layers_core.mod get the parts of the C++ core that the mechanisms call, so that a plain
nrnivmodl builds them without avisim.
"""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INCLUDE_FOLDERS = [ROOT / "cpp/src", ROOT / "cpp/include", ROOT / "mod"]
# These must do without Eigen, and without the parts of C++20 that nrn/cxx20.hpp lacks.
SOURCES = """
    nrn/cxx20.hpp core/fft_plain.cpp core/parallel.cpp core/random.cpp core/statistics.cpp
    sound/settings.cpp rf/gabor.cpp
    drive/convolve.cpp drive/drive.cpp drive/noise.cpp drive/recipe.cpp
    cable/network.cpp optimise/box_least_squares.cpp optimise/sigmoid.cpp optimise/curves.cpp
    icx/correlator.cpp icx/iccl_neuron.cpp icx/draw_inputs.cpp icx/iccl_hearing.cpp
    nrn/iccl_inputs.cpp icx/itd_tuning.cpp icx/stack_inputs.cpp
    icx/binaural.cpp icx/iccl.cpp icx/spiny_cell.cpp icx/stack.cpp nrn/drive.cpp nrn/icx.cpp
"""
# These take about as long again to compile, so they have a file that a model can do without.
LAYERS_SOURCES = """
    nrn/cxx20.hpp optimise/normal_equations.cpp icx/layers.cpp linear/lbfgs.cpp
    icx/layers_in_time.cpp icx/in_time_run.cpp icx/in_time_spikes.cpp icx/in_time_slopes.cpp
    icx/in_time_descent.cpp icx/layers_in_time_fit.cpp
    icx/model_lines.cpp icx/reduced_cell.cpp nrn/reduced_cell.cpp nrn/layers.cpp
"""
STAND_INS = {"simd/kernels.hpp": "nrn/plain_kernels.hpp"}
# NMODL refuses other characters, even in a comment.
IN_ASCII = str.maketrans({"²": "^2", "µ": "u", "Ω": "ohm", "π": "pi"})

CORE = """\
TITLE The part of avisim's C++ core that {callers} call

: avisim's build puts this file together from the sources that it names.

NEURON {{
    THREADSAFE
    SUFFIX nothing
}}

VERBATIM
#if __cplusplus < 201703L
#error "avisim: this needs NEURON 9; without it, compile only the five channels"
#endif
#pragma push_macro("t")
#pragma push_macro("dt")
#pragma push_macro("v")
#pragma push_macro("exp")
#undef t
#undef dt
#undef v
#undef exp
#ifdef __clang__
#pragma clang diagnostic ignored "-Wc++20-extensions"
#elif __GNUC__ >= 12
#pragma GCC diagnostic ignored "-Wc++20-extensions"
#endif

{headers}

#pragma GCC visibility push(hidden)
extern "C" const int avisim_give_{stem}_mod_to_nrnivmodl_with_the_other_files = 0;
{code}
#pragma GCC visibility pop
#pragma pop_macro("exp")
#pragma pop_macro("v")
#pragma pop_macro("dt")
#pragma pop_macro("t")
ENDVERBATIM
"""


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8").replace("#pragma once\n", "")


def packed_mod(path: Path) -> str:
    def pasted(match: re.Match[str]) -> str:
        beside = path.with_name(match[1])
        return packed_mod(beside if beside.exists() else ROOT / "mod" / match[1]).rstrip()

    text = re.sub(r'^INCLUDE "(.+)"$', pasted, read(path), flags=re.M)
    return text.replace('#include "avi_core.h"\n', read(ROOT / "mod/with_core/avi_core.h"))


def packed_core(stem: str, callers: str, sources: str) -> str:
    done: set[str] = set()

    def pasted(name: str) -> str:
        name = STAND_INS.get(name, name)
        if name in done:
            return ""
        done.add(name)
        path = next(folder / name for folder in INCLUDE_FOLDERS if (folder / name).exists())
        names = re.findall(r'^#include "(.+)"$', read(path), re.M)
        own = re.sub(r'^#include ".+"\n', "", read(path), flags=re.M)
        return "".join(map(pasted, names)) + f"\n// {path.relative_to(ROOT).as_posix()}\n{own}"

    code = "".join(map(pasted, sources.split()))
    standard = r"^#include <(\w+)>\n"
    headers = sorted(set(re.findall(standard, code, re.M)) - {"numbers", "span"})
    code = re.sub(standard, "", code, flags=re.M)
    code = re.sub(
        r"\bstd::(span|ranges|numbers|lerp|midpoint|erase_if)\b", r"avisim::cxx20::\1", code
    )
    return CORE.format(
        stem=stem,
        callers=callers,
        headers="\n".join(f"#include <{name}>" for name in headers),
        code=re.sub(r"\n{3,}", "\n\n", code),
    )


def main(folder: Path) -> None:
    texts = {path.name: packed_mod(path) for path in ROOT.glob("mod/**/*.mod")}
    for stem, callers, sources in [
        ("avi_core", "its sources of input and its ICx templates", SOURCES),
        ("avi_layers_core", "its reduced cells and its fits of layers", LAYERS_SOURCES),
    ]:
        texts[f"{stem}.mod"] = packed_core(stem, callers, sources)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_bytes(text.translate(IN_ASCII).encode("ascii", errors="replace"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
