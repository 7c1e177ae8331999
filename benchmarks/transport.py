"""What the service adds to small tables: against building them in this process, and when they are stored already.

Exits with 1 if a target is missed.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import greentab as gt

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from serving import STACK, Server

REQUEST = {"stack": STACK, "rho": {"max": "20 mm"}, "z": ["1 mm"]}
TABLES, REPEATS = 100, 3
MOST_RATIO = 1.5  # of the time through the service to that in this process
MOST_WHEN_STORED, MOST_ADDED = 1.5, 0.1  # seconds: for all the tables, and for one


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def at(frequency: Any) -> dict[str, Any]:
    return {**REQUEST, "frequency": frequency}


def sweep_times(server: Server, repeat: int) -> tuple[float, float, float]:
    """In this process, through the service, and from its store into an empty cache."""
    frequencies = [1e9 + 2e8 * n + repeat for n in range(TABLES)]
    here = seconds(lambda: [gt.tabulate(at(frequency)) for frequency in frequencies])
    first, second = (server.client(f"{name} {repeat}") for name in ("built", "stored"))
    return here, seconds(partial(first.sweep, at(frequencies))), seconds(partial(second.sweep, at(frequencies)))


def main() -> int:
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        client = server.client()
        gt.tabulate(at(5e8))  # warms this process
        client.sweep(at([5e8, 6e8, 7e8]))  # and both workers
        here, built, stored = map(min, zip(*(sweep_times(server, repeat) for repeat in range(REPEATS)), strict=True))
        singles = [at(1e10 + 1e6 * n + 0.5) for n in range(1, 21)]
        added = statistics.median(
            seconds(partial(client.table, one)) - seconds(partial(gt.tabulate, one)) for one in singles
        )
    print(f"{TABLES} tables in this process: {here:.2f} s")
    print(f"built by the service: {built:.2f} s, {built / here:.2f} times that (at most {MOST_RATIO})")
    print(f"from its store into an empty cache: {stored:.2f} s (at most {MOST_WHEN_STORED})")
    print(f"one table takes {added:.3f} s more than in this process (at most {MOST_ADDED})")
    return int(built > MOST_RATIO * here or stored > MOST_WHEN_STORED or added > MOST_ADDED)


if __name__ == "__main__":
    sys.exit(main())
