"""All 36 field components against empymod, in a uniaxial earth. The installed empymod computes its side."""

import empymod
import numpy as np
import pytest

import greentab as gt

FREQUENCY, DEPTHS = 2.0, [0, 300, 700]
SIGMA, SIGMA_Z = np.array([1e-3, 3, 0.5, 0.05]), np.array([1e-3, 3, 0.2, 0.02])
MU, MU_Z = [1, 1, 1.5, 1], [1, 1, 2.5, 1.2]


@pytest.mark.parametrize(("depth", "depth_src"), [(280, 200), (500, 250), (100, 800)])
def test_fields_in_a_layered_earth(depth, depth_src):
    keys = ("sigma", "sigma_z", "mu_r", "mu_z")
    top, *middle, bottom = (dict(zip(keys, row, strict=True)) for row in zip(SIGMA, SIGMA_Z, MU, MU_Z, strict=True))
    layers = [{"thickness": d, **layer} for d, layer in zip(np.diff(DEPTHS), middle, strict=True)]
    stack = {"top": top, "layers": layers, "bottom": bottom, "z0": -DEPTHS[-1]}
    got = gt.evaluate(stack, FREQUENCY, 400, 300, -depth, -depth_src, ["EJ", "HJ", "EM", "HM"], 1e-9)

    model = {"depth": DEPTHS, "res": 1 / SIGMA, "aniso": np.sqrt(SIGMA / SIGMA_Z), "mpermH": MU, "mpermV": MU_Z}
    theirs = np.array([
        [empymod.dipole([0, 0, depth_src], [400, 300, depth], freqtime=FREQUENCY, ab=10 * row + column, verb=0, **model)
         for column in range(1, 7)]
        for row in range(1, 7)
    ])  # fmt: skip
    flip = np.array([1, 1, -1, -1, -1, 1])  # its z points down, and H and M are axial vectors
    theirs = theirs * np.outer(flip, flip)
    for name, block in (("EJ", theirs[:3, :3]), ("HJ", theirs[3:, :3]), ("EM", theirs[:3, 3:]), ("HM", theirs[3:, 3:])):
        assert np.abs(got[name] - block).max() < 1e-7 * np.abs(block).max(), name
