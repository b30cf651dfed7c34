"""SWC and ASC cells against NEURON's Import3d, within the differences that the manual lists."""

import numpy as np
import pytest

import avisim as av
from neuron_cells import PASSIVE, measured, measured_in_neuron

pytestmark = pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")

SEEDS = range(30)


def assert_alike(path, theirs, soma=0.01, resistance=0.01):
    ours = measured(av.read_morphology(path))
    assert ours.keys() == theirs.keys(), path
    # Our soma is as long as it is wide.
    tolerances = {"soma area": soma, "resistance": resistance}
    for name in ours.keys() - {"soma length"}:
        tolerance = tolerances.get(name, 1e-4)
        assert ours[name] == pytest.approx(theirs[name], rel=tolerance), (path, name)


def step_from(point, random, length_um):
    direction = random.normal(size=3)
    place = point[:3] + length_um * direction / np.linalg.norm(direction)
    return np.append(place, random.uniform(0.5, 3)).round(2)


def branch_from(point, random, n_points):
    points = [step_from(point, random, random.uniform(3, 40))]
    for _ in range(n_points - 1):
        points.append(step_from(points[-1], random, random.uniform(3, 30)))
    if n_points > 1 and random.random() < 0.3:
        # A point twice, with the same diameter or another.
        at = random.integers(1, n_points)
        points.insert(at, points[at] * [1, 1, 1, random.choice([1, 2])])
    return points


def random_swc(seed):
    random = np.random.default_rng(seed)
    diam = random.uniform(8, 20)
    somata = [
        [(0, diam, -1)],
        [(0, diam, -1), (-diam / 2, diam, 1), (diam / 2, diam, 1)],
        [(4 * i, diam * random.uniform(0.6, 1), i or -1) for i in range(6)],
    ]
    rows = [(1, np.array([0, y, 0, width]), parent) for y, width, parent in somata[seed % 3]]
    on_soma = range(1, len(rows) + 1) if seed % 3 == 2 else [1]

    def grow(parent, kind, depth):
        n_points, n_children = random.integers(1, 5), random.choice([0, 2, 3]) * (depth < 3)
        if depth == 0 and seed % 3 == 2 and n_children:
            n_points += 1
        for i, point in enumerate(branch_from(rows[parent - 1][1], random, n_points)):
            if i > 1 and (point != rows[-1][1])[:3].any() and random.random() < 0.1:
                kind = random.choice([2, 3, 4])
            rows.append((kind, point, parent))
            parent = len(rows)
        for _ in range(n_children):
            grow(parent, kind, depth + 1)

    for kind in [3, 3, 4, 2]:
        grow(random.choice(on_soma), kind, 0)
    return "".join(
        f"{number} {kind} {x} {y} {z} {width / 2} {parent}\n"
        for number, (kind, (x, y, z, width), parent) in enumerate(rows, 1)
    )


def random_asc(seed):
    random = np.random.default_rng(seed)

    def listed(points):
        return "".join(f"({x:.3f} {y:.3f} {z:.3f} {diam:.3f})\n" for x, y, z, diam in points)

    def outline(z, size):
        angles = np.linspace(0, 2 * np.pi, random.integers(12, 40), endpoint=False)
        radii = size * random.uniform(0.97, 1.03, len(angles))
        points = [
            (9 * r * np.cos(a), 6 * r * np.sin(a), z, 0) for r, a in zip(radii, angles, strict=True)
        ]
        return f'("CellBody"\n(CellBody)\n{listed(points)})\n'

    def grow(start, depth):
        points = branch_from(start, random, random.integers(1, 5) + (depth == 0))
        if depth and random.random() < 0.3:
            points.insert(0, start * [1, 1, 1, 0.5])
        children = [grow(points[-1], depth + 1) for _ in range(random.integers(4) * (depth < 3))]
        return listed(points) + ("(\n" + "|\n".join(children) + ")\n" if children else "Normal\n")

    stack = [(-6, 0.4), (-3, 0.8), (0, 1), (3, 0.9), (6, 0.5)] if seed % 2 else [(0, 1)]
    trees = (f"(\n({kind})\n{grow(np.zeros(4), 0)})\n" for kind in ["Dendrite", "Apical", "Axon"])
    return "".join([*(outline(*each) for each in stack), *trees])


@pytest.mark.parametrize(("suffix", "text_of"), [("swc", random_swc), ("asc", random_asc)])
def test_random_trees_equal_those_of_import3d(tmp_path, suffix, text_of):
    paths = [tmp_path / f"{seed}.{suffix}" for seed in SEEDS]
    for seed, path in zip(SEEDS, paths, strict=True):
        path.write_text(text_of(seed))
    for path, theirs in zip(paths, measured_in_neuron(*paths), strict=True):
        assert_alike(path, theirs)


def prepared(path, folder):
    """Import3d needs µm, radii, and points that are numbered branch by branch."""
    table = np.loadtxt(path)
    if "flywire" in path.name:
        table[:, 2:6] /= 1000
        table[table[:, 5] == 0, 5] = table[table[:, 5] > 0, 5].min()
    else:
        table[:, 5] = np.where(table[:, 1] == 1, 5, 0.5)
    rows, waiting = [], [(table[0], -1)]
    while waiting:
        row, parent = waiting.pop()
        rows.append([len(rows) + 1, *row[1:6], parent])
        waiting += [(child, len(rows)) for child in table[table[:, 6] == row[0]]]
    np.savetxt(folder / path.name, rows, fmt="%.10g")
    return folder / path.name


@pytest.mark.slow
def test_real_cells_equal_those_of_import3d(shared, tmp_path):
    paths = [
        prepared(path, tmp_path) if "flywire" in path.name or "retina" in path.name else path
        for path in sorted((shared / "data/morphologies").iterdir())
    ]
    for path, theirs in zip(paths, measured_in_neuron(*paths), strict=True):
        if path.name == "20150130_2_2.CNG.swc":
            # Its flat soma is a sphere to us, whose further membrane leaks too.
            sphere_um2 = np.pi * (2 * 6.68885) ** 2
            leak_us = 1e-2 * PASSIVE["g_pas"] * (sphere_um2 - theirs["soma area"])
            theirs["soma area"] = sphere_um2
            theirs["resistance"] = 1 / (1 / theirs["resistance"] + leak_us)
        # This one's soma is so thin that its own axial resistance counts.
        assert_alike(path, theirs, resistance=0.02 if "random_walker" in path.name else 0.01)
