"""Times `mom.fill` against the LU factorisation of its own matrix, and measures its peak memory.

The case "plates" times quadrature="fine" against the standard one instead.

python benchmarks/fill.py [CASE ...] [--tol 1e-5] [--repeats 3]; the exit status is 1 if a target is missed.
"""

import argparse
import threading
import time
import warnings
from collections.abc import Callable

import numpy as np
import psutil
from scipy.linalg import lu_factor
from scipy.spatial import ConvexHull

import greentab as gt
from greentab import mom
from greentab_kernels.devices import describe

MM = 1e-3
FREQUENCY = 10e9
MOST_MEMORY = 2  # times the matrix
MOST_FOR_FINE = 6  # times the standard quadrature, between close plates


def patch(substrate: float) -> tuple[dict, mom.Mesh]:
    side = np.linspace(0, 32 * MM, 33)
    stack = {"layers": [{"thickness": substrate, "eps_r": 3.66, "tan_delta": 0.004}], "bottom": "pec"}
    return stack, mom.Mesh.grid(side[:, None], side, substrate)


def sphere() -> tuple[dict, mom.Mesh]:
    """It crosses two interfaces, with no edge in either."""
    layers = [{"thickness": 4 * MM, "eps_r": 2.2}, {"thickness": 4 * MM, "eps_r": 6.15, "tan_delta": 0.002}]
    n = np.arange(1002) + 0.5
    z, phi = 1 - 2 * n / len(n), np.pi * (1 + 5**0.5) * n
    hull = ConvexHull(np.column_stack([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z]))
    return {"layers": layers, "bottom": "pec"}, mom.Mesh((6 * hull.points + [0, 0, 7]) * MM, hull.simplices)


def close_plates() -> tuple[dict, mom.Mesh]:
    """Two cells with crossed diagonals on the faces of a film, 500 times closer than wide, and a strip between them."""
    gap, side = MM / 500, np.array([0, MM])
    lower, upper = mom.Mesh.grid(side[:, None], side, 0), mom.Mesh.grid(side[:, None], side[::-1], gap)
    return {"layers": [{"thickness": gap, "eps_r": 4}]}, lower + upper + mom.Mesh.grid(0, side[:, None], [0, gap])


# Each with the most that its fill may take, in LU factorisations.
CASES = {
    "level": (lambda: patch(1.524 * MM), 0.6),
    "thin": (lambda: patch(0.254 * MM), 0.6),
    "sphere": (sphere, 3),
}
PLATES = "plates"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def seconds_for_lu(matrix: np.ndarray) -> float:
    copy = np.asfortranarray(matrix)
    return seconds(lambda: lu_factor(copy, overwrite_a=True, check_finite=False))


def with_peak_memory(work: Callable[[], np.ndarray]) -> tuple[np.ndarray, int]:
    """The result, and the most that the process grew by meanwhile."""
    process, finished = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not finished.wait(0.002):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        result = work()
    finally:
        finished.set()
        watcher.join()
    return result, max(*sizes, process.memory_info().rss) - sizes[0]


def measure(name: str, tol: float, repeats: int) -> bool:
    make, most = CASES[name]
    stack, mesh = make()
    start = time.perf_counter()
    table = gt.tabulate(mom.table_request(stack, FREQUENCY, mesh, tol=tol))
    building = time.perf_counter() - start
    matrix, peak = with_peak_memory(lambda: mom.fill(table, mesh))
    # In turns, so that both meet the same load on a shared machine.
    turns = [(seconds(lambda: mom.fill(table, mesh)), seconds_for_lu(matrix)) for _ in range(repeats)]
    filling, lu = np.min(turns, axis=0)
    met = bool(filling <= most * lu) and peak < MOST_MEMORY * matrix.nbytes
    print(
        f"{name:7}{len(matrix)} unknowns: table {building:.2f} s, fill {filling:.2f} s, LU {lu:.2f} s; "
        f"fill/LU {filling / lu:.2f} (at most {most}), memory/matrix {peak / matrix.nbytes:.2f} (under {MOST_MEMORY})"
        f"{'' if met else '  MISSED'}",
        flush=True,
    )
    return met


def measure_fine(tol: float, repeats: int) -> bool:
    stack, mesh = close_plates()
    table = gt.tabulate(mom.table_request(stack, FREQUENCY, mesh, tol=tol))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*times closer")  # the note that recommends the fine quadrature
        unknowns = len(mom.Surface(table, mesh))
        standard = min(seconds(lambda: mom.fill(table, mesh)) for _ in range(repeats))
    fine = min(seconds(lambda: mom.fill(table, mesh, quadrature="fine")) for _ in range(repeats))
    met = fine <= MOST_FOR_FINE * standard
    print(
        f"{PLATES:7}{unknowns} unknowns: standard {standard:.3f} s, fine {fine:.3f} s; "
        f"fine/standard {fine / standard:.1f} (at most {MOST_FOR_FINE}){'' if met else '  MISSED'}",
        flush=True,
    )
    return met


def main() -> int:
    names = [*CASES, PLATES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--tol", type=float, default=1e-5, help="of the tables")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if options.repeats < 1 or not set(options.cases) <= set(names):
        parser.error(f"the cases are {', '.join(names)}, and each runs at least once")
    print(describe())
    met = [
        measure_fine(options.tol, options.repeats) if name == PLATES else measure(name, options.tol, options.repeats)
        for name in options.cases or names
    ]
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
