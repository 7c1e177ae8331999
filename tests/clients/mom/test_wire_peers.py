"""Wires against other solvers. The figures are those of nec2c 1.3 for the decks that stand beside them."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.constants import c, mu_0

import greentab as gt
from greentab import mom

SOIL = {"bottom": {"eps_r": 10, "sigma": 0.002}}
SLANTED = [[-4, -1.5, 0.5], [4, 1.5, 6.8]]


@pytest.mark.parametrize(
    ("points", "nec"),
    [([[-5.3, 0, 0.43], [5.3, 0, 0.43]], 100.48 + 66.27j), ([[0, 0, 0.5], [0, 0, 11.1]], 93.17 + 28.31j)],
    ids=["horizontal", "vertical"],
)
def test_a_dipole_over_soil(points, nec):
    """
    GW 1 41 <points> 0.001
    GE -1
    GN 2 0 0 0 10 0.002
    FR 0 1 0 0 14 0
    EX 0 1 21 0 1 0
    """
    assert mom.solve_wire(SOIL, "14 MHz", points, radius="1 mm").input_impedance == pytest.approx(nec, rel=0.01)


def test_a_slanted_dipole_over_soil_sends_and_receives():
    """
    The deck above, with RP 0 1 1 1000 50 200 0 0. To receive, these replace its EX card:
    LD 4 1 21 21 50 -20
    EX 1 1 1 0 50 200 0
    """
    wave = gt.PlaneWave("50 deg", "200 deg")
    wire = mom.solve_wire(SOIL, "14 MHz", SLANTED, radius="1 mm", load=50 - 20j, incidence=wave)
    assert wire.input_impedance == pytest.approx(89.26 + 50.61j, rel=0.01)
    sent = wire.pattern("50 deg", "200 deg")
    assert 10 * np.log10(sent.gain) == pytest.approx(1.24, abs=0.03)
    assert sent.e_theta == pytest.approx(0.5816 * np.exp(1j * np.radians(98.57)), rel=0.01)
    assert sent.e_phi == pytest.approx(0.004952 * np.exp(1j * np.radians(126.81)), rel=0.01)
    assert 10 * np.log10(wire.rcs / (c / 14e6) ** 2) == pytest.approx(-6.68, abs=0.03)
    middle = np.linalg.norm(wire.points - np.mean(SLANTED, axis=0), axis=1).argmin()
    assert wire.induced_current[middle] == pytest.approx(-0.042874 - 0.020661j, rel=0.01)
    assert wire.received_power == pytest.approx(0.047593**2 * 50 / 2, rel=0.01)


def test_a_yagi():
    """
    GW 1 41 0 -.24 0 0 .24 0 .001
    GW 2 41 -.15 -.26 0 -.15 .26 0 .001
    GW 3 41 .15 -.22 0 .15 .22 0 .001
    GE 0
    FR 0 1 0 0 300 0
    EX 0 1 21 0 1 0
    """
    wires = [[[x, -half, 0], [x, half, 0]] for x, half in ((0, 0.24), (-0.15, 0.26), (0.15, 0.22))]
    assert mom.solve_wire({}, 3e8, wires, radius=1e-3).input_impedance == pytest.approx(35.76 + 6.56j, rel=0.01)


def test_a_square_loop():
    """
    GW 1 31 -.14 0 0 .14 0 0 .001, and so on round the square
    GE 0
    FR 0 1 0 0 300 0
    EX 0 1 16 0 1 0
    """
    corners = [[0, 0, 0], [0.14, 0, 0], [0.14, 0.28, 0], [-0.14, 0.28, 0], [-0.14, 0, 0], [0, 0, 0]]
    assert mom.solve_wire({}, 3e8, corners, radius=1e-3).input_impedance == pytest.approx(142.01 + 38.53j, rel=0.01)


def triangles_impedance(paths, radius, k, size):
    """The textbook method in free space: triangles on a filament, fed in the middle of the first path.

    Later paths start one step back along the wire that they branch from.
    """
    hats = []
    for path in map(np.array, paths):
        legs = [np.linspace(a, b, round(np.linalg.norm(b - a) / size) + 1)[1:] for a, b in pairwise(path)]
        nodes = np.vstack([path[:1], *legs])
        hats.append(np.stack([nodes[:-2], nodes[1:-1], nodes[2:]], axis=1))
    fed, hats = len(hats[0]) // 2, np.concatenate(hats)
    t, weight = np.polynomial.legendre.leggauss(6)
    t, weight, steps = (t + 1) / 2, weight / 2, np.diff(hats, axis=1)
    points = (hats[:, :2, None] + t[:, None] * steps[:, :, None]).reshape(-1, 3)
    current = (np.array([t, 1 - t])[..., None] * weight[:, None] * steps[:, :, None]).reshape(len(hats), -1, 3)
    charge = np.append(weight, -weight)
    distance = np.sqrt(sum(np.subtract.outer(x, x) ** 2 for x in points.T) + radius**2)
    g = (np.exp(-1j * k * distance) / (4 * np.pi * distance)).reshape(len(hats), 12, len(hats), 12)
    matrix = k * np.einsum("mpi,mpnq,nqi->mn", current, g, current) - np.einsum("p,mpnq,q->mn", charge, g, charge) / k
    return 1j * mu_0 * c / np.linalg.inv(matrix)[fed, fed]


def test_a_junction():
    """NEC is no judge here: its reactance for a top hat keeps drifting as the segments shrink."""
    stem, hats = [[0, 0, -0.12], [0, 0, 0.12]], [[[-0.09, 0, z], [0.09, 0, z]] for z in (0.12, -0.12)]

    def textbook(size):
        arms = [[[0, 0, z - np.sign(z) * size], [0, 0, z], [x, 0, z]] for hat in hats for x, _, z in hat]
        return triangles_impedance([stem, *arms], 1e-3, 2 * np.pi, size)

    expected = (5 * textbook(0.003) - 3 * textbook(0.005)) / 2  # its error at the free ends is linear in the size
    assert mom.solve_wire({}, c, [stem, *hats], radius=1e-3).input_impedance == pytest.approx(expected, rel=0.01)
