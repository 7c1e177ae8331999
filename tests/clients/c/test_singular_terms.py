import ctypes
import shutil
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pytest

OK, BAD_ARGUMENT, OUT_OF_RANGE, REGULAR = 0, 1, 6, 16
TERM = np.dtype(
    [(name, "i4") for name in ("function", "order", "is_direct")]
    + [(name, "f8") for name in ("mirror", "length")]
    + [(name, "c16") for name in ("coefficient", "stretch", "stretch_src")],
    align=True,
)


def terms(library, table, kernels, z, z_src, capacity=64):
    found, count = np.zeros(capacity, TERM), ctypes.c_size_t()
    where = found.ctypes.data if capacity else None
    status = library.singular_terms(table, kernels.encode(), 0, z, z_src, capacity, where, ctypes.byref(count))
    return status, found[: count.value], count.value


def value(term, rho, z, z_src):
    """As greentab.h defines it."""
    if term["is_direct"]:
        zeta = term["stretch"] * abs(z - z_src)
    else:
        zeta = term["stretch"] * abs(z - term["mirror"]) + term["stretch_src"] * abs(z_src - term["mirror"])
    weights = np.ones(1)
    if term["length"]:
        nodes, weights = np.polynomial.legendre.leggauss(200)
        zeta, weights = zeta + (nodes + 1) * term["length"] / 2, weights * term["length"] / 2
    r = np.sqrt(rho**2 + zeta**2)
    odd = rho / (r + zeta) * (np.sign(z - z_src) if term["is_direct"] else 1)
    return term["coefficient"] * np.sum(weights * (odd if term["order"] else 1) / (4 * np.pi * r))


@pytest.mark.parametrize("convention", ["engineering", "physics"])
def test_the_terms_and_the_regular_part_add_up_to_the_kernel(library, tabulate, tmp_path, convention):
    layers = [
        {"thickness": "0.4 mm", "eps_r": 2.2, "eps_z": 3, "mu_r": 2, "sigma": 0.1, "sigma_z": 0.5},
        {"sheet_impedance": 200},
        {"thickness": "0.6 mm", "eps_r": 9.8, "tan_delta": 0.01},
    ]
    heights = 0.3e-3, 0.7e-3, 0.9e-3, 1.1e-3
    stack = {"layers": layers, "bottom": "pec", "convention": convention}
    table = tabulate(stack=stack, z=heights)
    table.export(tmp_path / "t.gtab")
    _, opened = library.opened(tmp_path / "t.gtab")
    for z, z_src in product(heights, heights):
        status, found, count = terms(library, opened, "Kphi,KA", z, z_src)
        assert (status, count) == (OK, len(table.singular_terms(z, z_src)))
        total, parts = (library.values(opened, "Kphi,KA", flags, 5e-4, z, z_src)[1][0] for flags in (0, REGULAR))
        for term in found:
            parts[term["function"]] += value(term, 5e-4, z, z_src)
        np.testing.assert_allclose(parts, total, atol=1e-9 * np.abs(total).max())
    library.close(opened)


def test_counting_and_refusals(library, exported, table):
    _, opened = library.opened(exported)
    count = len(table.singular_terms(7e-4, 7e-4))
    assert terms(library, opened, "KA,Kphi", 7e-4, 7e-4, 0)[::2] == (OK, count)
    assert terms(library, opened, "KA,Kphi", 7e-4, 7e-4, 1)[::2] == (BAD_ARGUMENT, count)
    assert terms(library, opened, "EJ", 7e-4, 7e-4)[0] == BAD_ARGUMENT
    assert terms(library, opened, "KA", 1, 7e-4)[0] == OUT_OF_RANGE
    library.close(opened)


@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")
def test_fortran_sees_the_terms_of_python(built, exported, table, tmp_path):
    sources = built / "installed/include/greentab.f90", Path(__file__).with_name("terms.f90"), built / "libgreentab.a"
    subprocess.run(["gfortran", *sources, "-o", "terms"], cwd=tmp_path, check=True)
    done = subprocess.run([tmp_path / "terms"], cwd=exported.parent, capture_output=True, text=True, check=True)
    expected = [
        [0, 0, t.mirror is None, t.mirror or 0, 0, t.coefficient.real, t.coefficient.imag, 1, 0, 1, 0]
        for t in table.singular_terms(7e-4, 7e-4)
        if t.function == "Kphi"
    ]
    np.testing.assert_allclose(np.loadtxt(done.stdout.splitlines()), expected, atol=1e-14)
