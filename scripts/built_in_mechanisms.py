"""Writes the equations of the core's built-in mechanisms: python scripts/built_in_mechanisms.py

They come from our mod files, and from those of NEURON itself. A test checks that they are current.
"""

import textwrap
from pathlib import Path

from avisim.nmodl.equations import equations_of
from avisim.nmodl.source import ModFile
from avisim.nrn.mod_files import loaded_source
from avisim.nrn.toolchain import SHARE

ROOT = Path(__file__).resolve().parents[1]
TARGET = ROOT / "cpp/src/mechanisms/built_in.inc"


def built_in_text() -> str:
    mods = [loaded_source(name, "Syn" in name) for name in ["pas", "hh", "ExpSyn", "Exp2Syn"]]
    for channel in ["na", "kht", "ka", "klt", "ih", "ks"]:
        text = (SHARE / f"mod/avi_{channel}.mod").read_text()
        mods.append(ModFile(f"avi_{channel}", False, text=text))
    mods.append(ModFile("AviNMDA", True, text=(ROOT / "mod/avi_nmda.equations").read_text()))
    lines = ["// scripts/built_in_mechanisms.py writes this file. mechanism.cpp reads its words."]
    for mod in mods:
        found = equations_of(mod, skips_c=True)
        assert not found.obstacle, found.obstacle
        text = found.text + " keeps_event_times" * (mod.name == "AviNMDA")
        lines += ['R"(', *textwrap.wrap(text, 100, break_on_hyphens=False), ')",']
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    TARGET.write_text(built_in_text())
