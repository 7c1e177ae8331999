"""Against the values of a separate integrator, which tests/data/reference/README.md describes."""

import numpy as np
import pytest

import greentab as gt
from accuracy import reference
from accuracy.cases import Case, Pair
from accuracy.judge import KERNELS
from accuracy.trial import evaluator


def check(name, via, tol, device="auto", points=slice(None)):
    known = reference.load(name)
    case = Case(0, name, known["stack"], known["frequency"], [], tol, list(KERNELS))
    for point in known["points"][points]:
        dx, dy, z, z_src = reference.coordinates(point)
        if dx or dy or via == "direct":
            got = evaluator(case, Pair([dx], [dy], z, z_src, None, None), via, device)(kernels=KERNELS)
            assert max(reference.excess(point, kernel, got[kernel][0]) for kernel in point["kernels"]) <= tol


@pytest.mark.parametrize("name", reference.FILES)
@pytest.mark.parametrize("tol", [1e-3, 1e-9])
def test_direct(name, tol):
    check(name, "direct", tol)


@pytest.mark.parametrize("name", reference.FILES)
def test_scattered_points_on_numpy(name):
    known = reference.load(name)
    columns = np.transpose([reference.coordinates(point) for point in known["points"]])
    got = gt.evaluate(known["stack"], known["frequency"], *columns, KERNELS, 1e-6, "numpy")
    for i, point in enumerate(known["points"]):
        assert max(reference.excess(point, kernel, got[kernel][i]) for kernel in point["kernels"]) <= 1e-6


@pytest.mark.parametrize("name", reference.FILES)
def test_level_tables(name):
    check(name, "levels", 1e-8, points=slice(None, None, 2))


@pytest.mark.parametrize("name", ["four_layer", "uniaxial", "chip_1mhz", "silver_film"])
def test_range_tables(name):
    check(name, "ranges", 1e-4, points=slice(2))
