"""Writes the synthetic cells of this folder: python generate.py FOLDER."""

import sys
from pathlib import Path

import avisim as av


def cells() -> dict[str, av.Morphology]:
    bare = av.icx.spiny_cell(n_spines=0, n_soma_spines=0)
    necks = [(f"dend[{number}]", x) for number in range(5) for x in (0.3, 0.7)]
    return {
        "spiny": av.icx.spiny_cell(),
        "thin_spines": av.icx.spiny_cell(spine_diam=0.15, spine_length=10),
        "bare": bare,
        "ring_spines": av.icx.add_toric_spines(bare, av.icx.ring_spine(), necks),
    }


if __name__ == "__main__":
    for name, cell in cells().items():
        av.write_swc(Path(sys.argv[1]) / f"{name}.swc", cell, overwrite=True)
