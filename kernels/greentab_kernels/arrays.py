"""Index arithmetic for ragged arrays: runs of differing lengths, stored end to end."""

import numpy as np


def starts(counts: np.ndarray) -> np.ndarray:
    """Where each run begins."""
    return counts.cumsum() - counts


def expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each item, the run that owns it and its position there. Counts of 2 and 3 give 0 0 1 1 1 and 0 1 0 1 2."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) - starts(counts)[owner]


def run_begins(*keys: np.ndarray) -> np.ndarray:
    """Which items begin a run of equal keys: the first, and each at which any key differs from the one before."""
    begins = np.zeros(len(keys[0]), bool)
    begins[0] = True
    for key in keys:
        begins[1:] |= key[1:] != key[:-1]
    return begins


def places_in_runs(begins: np.ndarray) -> np.ndarray:
    """Each item's position in its run, given which items begin one."""
    positions = np.arange(len(begins))
    return positions - np.maximum.accumulate(positions * begins)
