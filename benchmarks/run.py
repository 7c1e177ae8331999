"""greentab beside its peers, in one run. docs/performance.md gives the method and the figures."""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import empymod
import numpy as np
from per_point import potentials

import greentab as gt
from greentab import mom

EXAMPLES = Path(__file__).parents[1] / "examples"
BOARD = {
    "layers": [{"thickness": d, "eps_r": eps} for d, eps in ((7e-4, 2.1), (3e-4, 12.5), (5e-4, 9.8), (3e-4, 8.6))],
    "bottom": "pec",
}
ROCK = {"sigma": 1, "sigma_z": 0.5}
SEA = {
    "z0": -2100,
    "layers": [{"thickness": 1000, "sigma": 3.3}, {"thickness": 1000, **ROCK}, {"thickness": 100, "sigma": 0.01}],
    "bottom": ROCK,
}
SEA_FOR_EMPYMOD = {"depth": [0, 1000, 2000, 2100], "res": [2e14, 1 / 3.3, 1, 100, 1], "aniso": np.sqrt([1, 1, 2, 1, 2])}
VIAS = {
    "stack": {"layers": [{"thickness": 0.794e-3, "eps_r": 2.2}], "bottom": "pec"},
    "frequency": 7e9,
    "rho": {"max": 0.03},
    "z": [{"min": 0, "max": 0.794e-3}],
    "tol": 1e-5,
}
PARTICLE = {
    "stack": {"bottom": {"eps_r": 16}},
    "frequency": 6e14,
    "rho": {"max": 1e-5},
    "z": [{"min": 0, "max": 3e-6}],
    "kernels": ["EJ"],
    "tol": 1e-4,
}
SLAB = {"stack": {"layers": [{"thickness": 1e-3, "eps_r": 12.6}], "bottom": "pec"}, "frequency": 30e9, "z": [1e-3]}
FREQUENCY, POINTS = 30e9, 1_000_000
Z, Z_SRC = np.linspace(1.15e-3, 1.75e-3, 16)[:, None], np.linspace(0.35e-3, 0.75e-3, 16)


def fastest(work: Callable[[float], Any], repeats: int = 5) -> float:
    """Each repeat gets a slightly different factor for its frequency, so that nothing can be cached."""
    seconds = []
    for repeat in range(repeats):
        start = time.perf_counter()
        work(1 + repeat / 1000)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def row(what: str, seconds: float, comparison: str) -> None:
    print(f"| {what} | {seconds * 1e3:,.1f} ms | {comparison} |", flush=True)


def integrals(device: str, product: float) -> None:
    def grid(factor: float, distances: int = 256) -> Any:
        rho = np.geomspace(1e-6, 0.1, distances)[:, None, None]
        return gt.evaluate(BOARD, FREQUENCY * factor, rho, 0, Z, Z_SRC, device=device)

    seconds = fastest(grid)
    row("grid of 256 × 16 × 16 points", seconds, f"{seconds / product:.2f} U; {seconds / 65536 * 1e6:.2f} µs a point")
    larger = fastest(lambda factor: grid(factor, 2560), 2)
    tracemalloc.start()
    values = grid(1, 2560)
    extra = tracemalloc.get_traced_memory()[1] - sum(
        array.nbytes for array in (*values.values(), *values.error.values())
    )
    tracemalloc.stop()
    row("ten times that grid", larger, f"{larger / seconds:.1f} × the time; {extra / 1e6:.0f} MB beyond the output")

    few = np.geomspace(1e-6, 0.1, 40)
    small = fastest(lambda factor: gt.evaluate(BOARD, FREQUENCY * factor, few, 0, 1.4e-3, 0.4e-3, device=device))
    row("40 points", small, f"{small / product:.3f} U")

    rng = np.random.default_rng(0)
    points = 10 ** rng.uniform(-6, -1, 2000), rng.uniform(Z[0], Z[-1], 2000), rng.uniform(Z_SRC[0], Z_SRC[-1], 2000)
    scattered = fastest(
        lambda factor: gt.evaluate(BOARD, FREQUENCY * factor, points[0], 0, *points[1:], device=device), 3
    )
    row("2,000 scattered points", scattered, f"{scattered / 2000 * 1e6:.0f} µs a point")

    start = time.perf_counter()
    some = [axis[:40] for axis in points]
    slow = np.array([potentials(BOARD, FREQUENCY, *point) for point in zip(*some, strict=True)])
    peer = time.perf_counter() - start

    def ours(factor: float) -> np.ndarray:
        return gt.evaluate(BOARD, FREQUENCY * factor, some[0], 0, *some[1:], device=device)["Kphi"]

    apart, seconds = np.abs(slow[:, -1] / ours(1) - 1).max(), fastest(ours)
    row("`scipy.integrate`: 40 of those points", peer, f"it differs from greentab by {apart:.0e}")
    row("the same 40 points", seconds, f"{peer / seconds:,.0f} × as fast")


def tables(device: str, product: float) -> None:
    rng = np.random.default_rng(1)
    dx, dy = rng.uniform(-0.014, 0.014, (2, POINTS))
    distance = np.hypot(dx, dy)
    free = fastest(lambda _: np.exp(-628j * distance) / (4 * np.pi * distance))
    row("V: NumPy's exp(−jkR)/4πR at a million points", free, "")
    kinds = {
        "four levels to 100 mm": ([3e-4, 8e-4, 11e-4, 18e-4], 0.1, (18e-4, 8e-4)),
        "all four layers to 20 mm": ([{"min": 0, "max": 18e-4}], 0.02, rng.uniform(0, 18e-4, (2, POINTS))),
    }
    for name, (z, reach, heights) in kinds.items():
        request = {"stack": BOARD, "frequency": FREQUENCY, "rho": {"max": reach}, "z": z}
        seconds = fastest(lambda factor, r=request: gt.tabulate(r | {"frequency": FREQUENCY * factor}, device), 3)
        table = gt.tabulate(request, device)
        row(f"table of {name}", seconds, f"{seconds / product:.1f} U; {table.nbytes / 1e6:.1f} MB")
        seconds = fastest(lambda _, t=table, h=heights: t.evaluate(dx, dy, *h))
        row("a million lookups in it, on the host", seconds, f"{seconds / free:.2f} V")


def harder_tables(device: str, product: float) -> None:
    def build(name: str, request: dict[str, Any]) -> None:
        frequency = request["frequency"]
        seconds = fastest(lambda factor: gt.tabulate(request | {"frequency": frequency * factor}, device), 3)
        row(f"table {name}", seconds, f"{seconds / product:.1f} U; {gt.tabulate(request, device).nbytes / 1e6:.2f} MB")

    build("of a substrate with vias", VIAS)
    build("for a particle on a substrate", PARTICLE)
    for wavelengths in (100, 1000):
        build(f"of a slab to {wavelengths:,} wavelengths", SLAB | {"rho": {"max": wavelengths / 100}})


def many_frequencies(device: str, product: float) -> None:
    rho, sweep = np.geomspace(1e-6, 0.02, 40), np.linspace(1e9, FREQUENCY, 200)[:, None]
    seconds = fastest(lambda factor: gt.evaluate(BOARD, sweep * factor, rho, 0, 1.4e-3, 0.4e-3, device=device))
    row("40 points at 200 frequencies", seconds, f"{seconds / product:.1f} U")

    def build(factor: float) -> gt.Band:
        request = {"stack": BOARD, "rho": {"max": 0.02}, "z": [3e-4, 8e-4, 11e-4, 18e-4]}
        return gt.tabulate_band(request | {"frequency": {"min": 1e9, "max": FREQUENCY * factor}}, device)

    seconds, band = fastest(build, 3), build(1)
    row("band of four levels to 20 mm, 1 to 30 GHz", seconds, f"{seconds / product:.1f} U; {band.nbytes / 1e6:.1f} MB")
    seconds = fastest(lambda factor: band.at(17e9 * factor))
    row("a table from it", seconds, f"{seconds / product:.3f} U")


def sea_floor(device: str) -> None:
    rho = np.geomspace(5, 4000, 256)

    def peer(factor: float, depth: float = 1500, depth_src: float = 950) -> np.ndarray:
        options = {"freqtime": 0.5 * factor, "htarg": {"pts_per_dec": -1}, "verb": 0, **SEA_FOR_EMPYMOD}
        points = [0, 0, depth_src], [0.8 * rho, 0.6 * rho, depth]
        return np.array([empymod.dipole(*points, ab=ab, **options) for ab in (11, 12, 13, 21, 22, 23, 31, 32, 33)])

    def ours(factor: float, z: Any = -1500, z_src: Any = -950) -> np.ndarray:
        offsets = 0.8 * rho[:, None, None], 0.6 * rho[:, None, None]
        return gt.evaluate(SEA, 0.5 * factor, *offsets, z, z_src, ["EJ"], device=device)["EJ"]

    apart = np.abs(peer(1)[0] - ours(1)[:, 0, 0, 0, 0]).max() / np.abs(peer(1)[0]).max()
    theirs, seconds = fastest(peer), fastest(ours)
    row("empymod: sea floor, one line of 256 points", theirs, f"it differs from greentab by {apart:.0e}")
    row("the same line", seconds, f"{theirs / seconds:.1f} × as fast")
    depths, sources = np.linspace(1010, 1900, 16), np.linspace(910, 990, 16)
    theirs = fastest(lambda factor: [peer(factor, depth, source) for depth in depths for source in sources], 2)
    seconds = fastest(lambda factor: ours(factor, -depths[:, None], -sources))
    row("empymod: 256 such lines", theirs, "")
    row("the same lines", seconds, f"{theirs / seconds:.0f} × as fast")


def layouts(device: str, product: float) -> None:
    for name in ("filter", "spiral"):
        start = time.perf_counter()
        network = mom.solve_layout(EXAMPLES / f"{name}.yaml", device=device)
        seconds, solved = time.perf_counter() - start, f"{network.solved.sum()} of {len(network.solved)}"
        row(f"`{name}.yaml`", seconds, f"{seconds / product:.0f} U; {network.unknowns:,} unknowns, {solved} solved")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cpu", help="cpu, numpy, cuda or cuda:N")
    device = parser.parse_args().device
    matrix = np.random.default_rng(2).random((1000, 1000)) * (1 + 1j)
    product = fastest(lambda _: matrix @ matrix)
    print(f"| on `{device}` | time | |\n| --- | --- | --- |")
    row("U: one 1000 × 1000 complex matrix product", product, "")
    integrals(device, product)
    tables(device, product)
    harder_tables(device, product)
    many_frequencies(device, product)
    sea_floor(device)
    layouts(device, product)


if __name__ == "__main__":
    main()
