"""From a request to a table. The work divides into pieces, one for each pair of regions."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from greentab_kernels import columns, devices
from greentab_kernels.backends import Backend, Forest, concatenate
from greentab_kernels.errors import InputError
from greentab_kernels.fitting import MAX_BYTES, Domain, fit_family, forest_of
from greentab_kernels.quadrature import Engine, Progress, Singularities, ignore_progress, never_falling, within
from greentab_kernels.spectral import families
from greentab_kernels.tables.request import TableRequest, request_in
from greentab_kernels.tables.samples import sample_grid
from greentab_kernels.tables.size import estimate_nbytes
from greentab_kernels.tables.table import Table

_PATCHES_SHARE = 0.5  # of the progress, for a request that also lists distances to sample


class Piece(NamedTuple):
    forests: dict[str, Forest]  # by family; the blocks of other pieces are uncovered
    error: float
    device: str


def domain_of(request: TableRequest) -> Domain:
    return Domain(request.medium, request.segments, request.rho_max, request.r_min, request.tol)


def _piece_of_block(request: TableRequest) -> np.ndarray:
    z, z_src = (np.array([segment.region for segment in side]) for side in request.segments)
    codes = np.minimum.outer(z, z_src) * request.medium.regions + np.maximum.outer(z, z_src)
    return np.unique(codes, return_inverse=True)[1].reshape(codes.shape)


def _build(request: TableRequest, chosen: np.ndarray, device: str | Backend, progress: Progress) -> Piece:
    if (estimate := estimate_nbytes(request)) > MAX_BYTES:
        cause = f"the table would take about {estimate / 1e9:.3g} GB; the limit is {MAX_BYTES / 1e9:.0f} GB"
        raise InputError("rho, z, z_src", f"{cause}. A smaller domain, a larger tol or fewer kernels would help")
    work = devices.Workload.of_table(estimate * chosen.mean())
    backend, singularities = devices.select(device, work), Singularities(request.medium)
    forests, errors, each, domain = {}, [], families(request.kernels), domain_of(request)
    for n, (family, functions) in enumerate(each.items()):
        engine, report = Engine(singularities, functions, backend), within(progress, n / len(each), (n + 1) / len(each))
        grown, error = backend.run(partial(fit_family, domain, engine, chosen, report))
        forests[family] = forest_of(grown, functions, domain.cover)
        errors.append(error)
    return Piece(forests, max(errors), backend.name)


def piece_count(request: TableRequest) -> int:
    return int(_piece_of_block(request).max()) + 1


def build_piece(request: TableRequest, index: int, device: str = "auto", progress: Progress = ignore_progress) -> Piece:
    """`progress` is called with the fraction of this piece that is done, and may raise to stop it."""
    return _build(request, _piece_of_block(request) == index, device, progress)


def _join(parts: Sequence[Forest]) -> Forest:
    if len(parts) == 1:
        return parts[0]
    trees, blocks = concatenate([part.trees for part in parts])
    for rows in blocks[1:]:
        built = (rows[..., : columns.ROOT_DIRECT] != columns.UNCOVERED).any(axis=-1)
        trees.blocks[built] = rows[built]
    exponents = [part.error_exponents for part in parts if part.error_exponents is not None]
    return Forest(parts[0].functions, parts[0].cover, trees, np.concatenate(exponents))


def join_pieces(
    request: TableRequest, pieces: Sequence[Piece], device: str | Backend = "auto", progress: Progress = ignore_progress
) -> Table:
    """The table from all its pieces. `device` computes the samples, if the request lists any."""
    forests = {family: _join([piece.forests[family] for piece in pieces]) for family in pieces[0].forests}
    ran_on = ", ".join(sorted({piece.device for piece in pieces}))
    error = max(piece.error for piece in pieces)
    return Table(request, request.handle, forests, error, ran_on, sample_grid(request, device, progress))


def tabulate(
    request: TableRequest | Mapping[str, Any],
    device: str | Backend = "auto",
    *,
    progress: Progress | None = None,
    convention: str | None = None,
) -> Table:
    """Build a table in this process.

    Parameters
    ----------
    request
        A ``TableRequest``, or the mapping that ``TableRequest.from_dict`` takes.
    device
        ``"auto"``, ``"cpu"``, ``"numpy"``, ``"cuda"``, or a GPU by its number, as in ``"cuda:1"``.
    progress
        Is called with the fraction done, a few times a second. It may raise to cancel.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    Table
        It meets the request's ``tol``, for integration and interpolation together.

    Raises
    ------
    InputError
        If the request cannot be used, or the table is estimated to take more than 4 GB.
    AccuracyError
        If ``tol`` cannot be met, or the table outgrows that limit.
    DeviceError
        If the device is missing or fails its self-check.
    """
    request = request_in(request, convention)
    whole = np.ones([len(side) for side in request.segments], bool)
    report, for_patches = never_falling(progress), 1 if request.rho_samples is None else _PATCHES_SHARE
    piece = _build(request, whole, device, within(report, 0, for_patches))
    table = join_pieces(request, [piece], device, within(report, for_patches, 1))
    report(1.0)
    return table
