"""What the backend asks of a GPU: launches, waits, bytes and memory."""

import gc
from unittest import mock

import numpy as np
import pytest

import greentab as gt
from accuracy import reference
from emulation.library import cupy
from greentab_kernels.quadrature.engine import Engine
from greentab_kernels.quadrature.refinement import Refiner

BOARD = reference.load("four_layer")["stack"]
LEVELS = {"stack": BOARD, "frequency": 30e9, "rho": {"max": 0.005}, "z": [0.8e-3, 1.8e-3], "tol": 1e-5}


def grid(distances, heights, device="cuda"):
    z, z_src = np.linspace(1.15e-3, 1.75e-3, heights)[:, None], np.linspace(0.35e-3, 0.75e-3, heights)
    return gt.evaluate(BOARD, 30e9, np.geomspace(1e-6, 0.1, distances)[:, None, None], 0, z, z_src, device=device)


def test_the_benchmark_grid(machine):
    found = grid(256, 16)
    assert machine.launches.total() <= 300
    assert machine.syncs <= 30
    returned = sum(array.nbytes for array in [*found.values(), *found.error.values()])
    assert machine.bytes_down < 1.1 * returned
    assert machine.bytes_up < 0.25 * returned
    np.testing.assert_allclose(found["Kphi"], grid(256, 16, "cpu")["Kphi"], rtol=1e-9)


def test_a_build_waits_once_a_round(machine):
    """A round refines the paths once, sums every batch, or fits every patch."""
    request = {**LEVELS, "z": [{"min": 1.3e-3, "max": 1.4e-3}], "rho": {"max": 4e-4}, "r_min": 3e-5, "tol": 1e-2}
    with (
        mock.patch.object(Engine, "integrate", autospec=True, side_effect=Engine.integrate) as integrate,
        mock.patch.object(Refiner, "_blame", autospec=True, side_effect=Refiner._blame) as blame,
        mock.patch.object(Refiner, "refine_for", autospec=True, side_effect=Refiner.refine_for) as mend,
    ):
        gt.tabulate(request, "cuda")
    assert machine.syncs <= blame.call_count + mend.call_count + 2 * integrate.call_count
    assert machine.launches["look_up_points"] > 0


def test_a_table_stays_on_the_gpu_until_it_is_dropped(machine):
    table, dx = gt.tabulate(LEVELS, "cpu"), cupy.asarray(np.linspace(1e-4, 4e-3, 10_000))
    dy, z = 0.1 * dx, 0 * dx + 1.8e-3
    gc.collect()
    before = machine.used[0]
    out = table.evaluate(dx, dy, z, z)
    assert machine.bytes_up > table.nbytes
    machine.forget()
    table.evaluate(dx, dy, z, z, out=out)
    assert machine.launches == {"fill": 1, "look_up_points": 1, "copy": 0}
    assert (machine.syncs, machine.bytes_up, machine.bytes_down) == (1, 0, 8)
    del table, out
    gc.collect()
    assert machine.used[0] == before


@pytest.mark.parametrize("limit", ["memory", "pool_limit"])
def test_blocks_follow_free_memory(machine, limit):
    setattr(machine, limit, machine.used[0] + 3_000_000)
    np.testing.assert_allclose(grid(40, 6)["Kphi"], grid(40, 6, "cpu")["Kphi"], rtol=1e-7)
    assert machine.refusals == 0


def test_memory_that_runs_out_halves_the_block(machine):
    machine.memory = machine.used[0] + 20_000_000
    machine.hidden = 18_800_000
    np.testing.assert_allclose(grid(60, 7)["Kphi"], grid(60, 7, "cpu")["Kphi"], rtol=1e-6)
    assert machine.refusals > 0
    machine.forget()
    rho = np.geomspace(1e-5, 5e-3, 9)
    found, expected = (gt.tabulate(LEVELS, device).radial(rho, 1.8e-3, 0.8e-3)["Kphi"] for device in ("cuda", "cpu"))
    np.testing.assert_allclose(found, expected, rtol=4e-5)
    assert machine.refusals > 0


def test_a_full_gpu_says_so(machine):
    machine.memory = machine.used[0] + 1000
    with pytest.raises(gt.DeviceError, match="out of memory"):
        grid(3, 1)
