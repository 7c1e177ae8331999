"""Start a service, post a stack, and look values up in the table that comes back."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import yaml

import greentab as gt

REQUEST = Path(__file__).with_name("microstrip.yaml")


@contextmanager
def service(folder: Path) -> Iterator[str]:
    """Runs `greentab-service serve` on a free port, and gives the URL that it logs."""
    log = folder / "service.log"
    command = [sys.executable, "-m", "greentab_service", "serve", "--data", str(folder / "data")]
    with log.open("w") as sink:
        process = subprocess.Popen([*command, "--host", "127.0.0.1", "--port", "0"], stderr=sink)
    try:
        while not (lines := [line for line in log.read_text().split("\n")[:-1] if '"listening"' in line]):
            if process.poll() is not None:
                sys.exit(f"the service did not start:\n{log.read_text()}")
            time.sleep(0.05)
        yield json.loads(lines[0])["url"]
    finally:
        process.terminate()
        process.wait()


def fetch(request: dict) -> "gt.Table":
    with tempfile.TemporaryDirectory() as folder, service(Path(folder)) as url:
        print(f"Posting {REQUEST.name} to the service at {url}")
        with gt.Client(url, cache=Path(folder, "cache")) as client:
            started = time.perf_counter()
            table = client.table(request)
            waited, status = time.perf_counter() - started, client.status(table.handle)
    print(f"  handle    {table.handle}")
    print(f"  device    {status['device']}")
    print(f"  built in  {status['build_seconds']:.2f} s; {waited:.2f} s with starting a worker and downloading")
    print(f"  size      {table.nbytes / 1e3:.0f} kB")
    print(f"  error     {table.error:.1e}, for a tolerance of {table.request.tol:g}")
    return table


def show_values(table: "gt.Table", height: float) -> None:
    request, rho = table.request, np.array([0.01, 0.1, 1, 10, 100]) * 1e-3
    found = table.evaluate(rho, 0, height, height)
    direct = gt.evaluate(request.stack, request.frequency, rho, 0, height, height, tol=1e-9)
    print(f"\nOn the top surface, in 1/m:\n  {'rho/mm':>7}  {'KA_xx':>28}  {'Kphi':>28}  from direct integration")
    for i, distance in enumerate(rho):
        gap = max(np.abs(found[name][i] - direct[name][i]).max() / np.abs(direct[name][i]).max() for name in found)
        print(f"  {distance * 1e3:7g}  {found['KA'][i, 0, 0]:28.6e}  {found['Kphi'][i]:28.6e}  {gap:.1e}")


def time_lookups(table: "gt.Table", height: float, count: int = 1_000_000) -> None:
    rho = np.random.default_rng(0).uniform(1e-4, table.request.rho_max, count)
    started = time.perf_counter()
    table.radial(rho, height, height)
    middle = time.perf_counter()
    np.exp(-200j * rho) / (4 * np.pi * rho)
    lookup, free_space = (middle - started) / count * 1e9, (time.perf_counter() - middle) / count * 1e9
    print(f"\n{count:,} lookups: {lookup:.0f} ns each. NumPy's exp(-jkR)/4piR: {free_space:.0f} ns each.")


if __name__ == "__main__":
    table = fetch(yaml.safe_load(REQUEST.read_text()))
    top = table.request.stack.interfaces[-1]
    show_values(table, top)
    time_lookups(table, top)
