"""Loops, in the core and in NEURON, against a network of resistors built from the raw points."""

import re
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import splu

import avisim as av

G_PAS, RA = 0.004, 35.4
SOMA = av.Morphology(av.icx.spiny_cell().sections[:1])


def network_mohm(edges, neck, sites):
    """An edge is two nodes, a length and two diameters. The soma comes first in the answer."""
    edges = [*edges, (neck, "left", 7.5, 20, 20), (neck, "right", 7.5, 20, 20)]
    numbers, entries = {}, []
    for place, (first, last, length, *diams) in enumerate(edges):
        chain = [first, *((place, i) for i in range(19)), last]
        nodes = [numbers.setdefault(node, len(numbers)) for node in chain]
        for (a, b), (wide, narrow) in zip(
            pairwise(nodes), pairwise(np.linspace(*diams, 21)), strict=True
        ):
            axial_us = 100 * np.pi * wide * narrow / (4 * RA * length / 20)
            area_um2 = np.pi * (wide + narrow) / 2 * np.hypot(length / 20, (wide - narrow) / 2)
            own_us = axial_us + 0.01 * G_PAS * area_um2 / 2
            entries += [(own_us, a, a), (own_us, b, b), (-axial_us, a, b), (-axial_us, b, a)]
    values, rows, columns = zip(*entries, strict=True)
    wanted = [numbers[node] for node in [neck, *sites]]
    currents = np.zeros((len(numbers), len(wanted)))
    currents[wanted, range(len(wanted))] = 1
    return splu(scipy.sparse.csc_array((values, (rows, columns)))).solve(currents)[wanted]


def ring():
    nodes = ["top", *range(8), "top"]
    lengths = np.array([0.5, *[1] * 7, 0.5]) * 60 / 8
    edges = [(a, b, um, 0.2, 0.2) for (a, b), um in zip(pairwise(nodes), lengths, strict=True)]
    expected = network_mohm([*edges, ("neck", "top", 5, 0.2, 0.2)], "neck", range(8))
    return av.icx.ring_spine(60, 5, 0.2), expected


def reconstruction(folder, name):
    (path,) = folder.glob(f"{name}_*.swc")
    table = {int(row[0]): row for row in np.loadtxt(path)}
    same = {int(a): int(b) for a, b in re.findall(r"reconnect (\d+) (\d+)", path.read_text())}

    def node(number):
        return node(same[number]) if number in same else number

    def nearest(ending):
        points = np.loadtxt(folder / f"{name}_{ending}.txt", ndmin=2)
        return [node(min(table, key=lambda n: np.linalg.norm(table[n][2:5] - p))) for p in points]

    edges = [
        (node(n), node(int(row[6])), *(0.005 * np.array([length, 2 * row[5], 2 * parent[5]])))
        for n, row in table.items()
        if (parent := table.get(int(row[6]))) is not None
        for length in [np.linalg.norm(row[2:5] - parent[2:5])]
    ]
    return av.read_toric_spine(path), network_mohm(edges, nearest("neckpoint")[0], nearest("AZ"))


def clamped_mohm(h, built, sites):
    """A row for the current at each site but the soma."""
    rows = []
    for site in sites[1:]:
        clamp = h.IClamp(built.at(*site))
        clamp.dur, clamp.amp = 1e9, 0.1
        h.finitialize(-65)
        if h.CVode().active():
            h.CVode().solve(10)
        while h.t < 10 - 1e-9:
            h.fadvance()
        rows.append([(built.at(*each).v + 65) / 0.1 for each in sites])
        clamp.amp = 0
    return np.array(rows)


def check(h, spine, expected):
    cell = av.icx.add_toric_spines(SOMA, spine, [("soma", 0.5)])
    sites = [("soma", 0.5), *cell.spines[0].sites]
    assert av.icx.resistances_mohm(cell, sites) == pytest.approx(expected, rel=0.005)
    found = clamped_mohm(h, av.nrn.build_morphology(cell), sites)
    assert found[:, 1:].diagonal() == pytest.approx(expected.diagonal()[1:], rel=0.005)
    assert found[:, 0] == pytest.approx(expected[1:, 0], rel=0.005)


@pytest.fixture
def h(h):
    yield h
    h.CVode().use_daspk(0)
    h.CVode().use_mxb(0)


@pytest.mark.parametrize("cvode", [False, True])
def test_a_ring(h, cvode):
    h.CVode().active(cvode)
    h.CVode().atol(1e-6)
    check(h, *ring())


@pytest.mark.parametrize("name", ["TS1", "TS2"])
def test_a_reconstruction(h, shared, name):
    check(h, *reconstruction(shared / "data/toric-spines", name))


def test_a_spine_without_a_list_of_sites_gets_them_spread(tmp_path):
    (tmp_path / "ring.swc").write_text(
        "# CYCLE_BREAK reconnect 5 2\n1 3 0 0 0 50 -1\n2 3 0 400 0 50 1\n3 3 300 400 0 50 2\n"
        "4 3 300 800 0 50 3\n5 3 0 400 0 50 4\n"
    )
    with pytest.warns(av.AvisimWarning, match="8 are spread evenly"):
        spine = av.read_toric_spine(tmp_path / "ring.swc")
    assert (len(spine.loops), spine.area_um2) == (1, pytest.approx(np.pi * 0.5 * 8))
    for size in [{"length": 20}, {"diam": 0.1}]:
        assert spine.as_cylinder(**size).area_um2 == pytest.approx(spine.area_um2)
    with pytest.raises(av.InputError, match="--toric-scale"):
        av.read_toric_spine(tmp_path / "ring.swc", scale=1)
