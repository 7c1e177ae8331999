"""Counts what the benchmark's jobs ask of a GPU: PYTHONPATH=tests python -m emulation. It takes a few minutes."""

import numpy as np

import greentab as gt
from accuracy import reference
from emulation import emulated
from greentab_kernels import backends

BOARD = reference.load("four_layer")["stack"]


def grid():
    z, z_src = np.linspace(1.15e-3, 1.75e-3, 16), np.linspace(0.35e-3, 0.75e-3, 16)
    gt.evaluate(BOARD, 30e9, np.geomspace(1e-6, 0.1, 256)[:, None, None], 0, z[:, None], z_src, device="cuda")


def table(z, rho_max):
    gt.tabulate({"stack": BOARD, "frequency": 30e9, "rho": {"max": rho_max}, "z": z}, "cuda")


JOBS = {
    "grid": grid,
    "levels": lambda: table([0.3e-3, 0.8e-3, 1.1e-3, 1.8e-3], 0.1),
    "volume": lambda: table([{"min": 0, "max": 1.8e-3}], 0.02),
}

with emulated() as machine:
    backends.select("cuda")
    for name, job in JOBS.items():
        machine.forget()
        job()
        print(name, machine.counts(), flush=True)
