"""Where wires meet the conductors of a stack, and where they only seem to."""

import numpy as np

from greentab.mom._conductors import ABOVE, BELOW, Face, conducting_faces
from greentab.mom._thin.segments import Segments
from greentab.mom._words import place
from greentab_kernels.notes import note
from greentab_kernels.stack import Medium

_SLIP = 0.1  # of the radius: an open tube does not model so narrow a gap, so nobody can have meant one
_HAIR = 2e-3  # of the antenna's extent: a gap that would not show on a drawing


def hair(runs: Segments) -> float:
    return _HAIR * float(np.linalg.norm(np.ptp(runs.nodes, axis=0)))


def landed(wires: list[np.ndarray], medium: Medium, radii: np.ndarray, touching: float) -> list[np.ndarray]:
    """The wires, with ends that miss a conductor by a slip moved onto it."""
    conductors = conducting_faces(medium)
    wires = [wire.copy() for wire in wires]
    for wire, radius in zip(wires, radii, strict=True):
        faces = [face for face in conductors if face.takes_current(radius)]
        if not faces:
            continue
        for end, neighbour in ((wire[0], wire[1]), (wire[-1], wire[-2])):
            face = faces[int(np.argmin([abs(each.height - end[2]) for each in faces]))]
            miss = abs(face.height - end[2])
            on_interface = np.abs(medium.bounds - end[2]).min() <= touching
            leaves = abs(neighbour[2] - face.height) > radius
            if miss <= _SLIP * radius and leaves and not on_interface:
                note(f"the wire's end at {place(end)} missed {face} by {miss:.2g} m, and was moved onto it")
                end[2] = face.height
    return wires


def _standing(runs: Segments, face: Face) -> np.ndarray:
    """The nodes on a face from which a wire leaves it. One that goes on into the material is connected by that."""
    height = runs.nodes[runs.ends, 2] - face.height
    on_face, other_end = height == 0, height[:, ::-1] * face.side
    return np.setdiff1d(runs.ends[on_face & (other_end < 0)], runs.ends[on_face & (other_end > 0)])


def connected_nodes(runs: Segments, medium: Medium) -> tuple[np.ndarray, np.ndarray]:
    """The nodes on a PEC, and those where a wire meets a sheet, an impedance wall or a good conductor."""
    voltage, current = medium.ends.T
    walls, z = medium.bounds[[0, -1]], runs.nodes[:, 2]
    grounded = np.isin(z, walls[(voltage == 0) & (current != 0)])
    resistive = np.isin(z, [*walls[current != 0], *medium.bounds[medium.sheets != 0]]) & ~grounded
    for face in conducting_faces(medium):
        for node in _standing(runs, face) if face.is_material else []:
            resistive[node] |= face.takes_current(runs.node_radius[node])
    return np.flatnonzero(grounded), np.flatnonzero(resistive)


def _tips_near(runs: Segments, tips: np.ndarray, level: float, side: int, reach: np.ndarray) -> np.ndarray:
    """Those tips that come up to the height `level` from outside its `side`, and stop within their run's `reach`."""
    height = runs.nodes[runs.ends, 2] - level
    outside = height * side <= 0
    approaches = np.abs(height) < np.abs(height[:, ::-1])
    pierces = np.isin(runs.ends[:, ::-1], runs.ends[height == 0])
    close = np.abs(height) < reach[:, None]
    return runs.ends[np.isin(runs.ends, tips) & outside & outside[:, ::-1] & approaches & ~pierces & close]


def _note_on_dielectric(runs: Segments, medium: Medium, default: str) -> None:
    """A wire that stands on a denser insulator looks like a monopole on its ground."""
    conducting = [face.height for face in conducting_faces(medium)]
    permittivity = np.abs(medium.materials[:, 0])
    for height, below, above in zip(medium.bounds[1:-1], permittivity[:-1], permittivity[1:], strict=True):
        if height in conducting or below == above:
            continue
        for node in _tips_near(runs, runs.tips, height, BELOW if below > above else ABOVE, runs.radius)[:1]:
            note(
                f"the wire's end at {place(runs.nodes[node])} only touches the dielectric at z = {height:.6g} m, which "
                f'takes no current, so it is free{default}; for a monopole, end it on a "pec" wall or a metal, or add '
                "radials and set `feed`"
            )


def note_free_ends(runs: Segments, medium: Medium, attached: np.ndarray, is_fed: bool) -> None:
    """Ends that look connected to the stack and are not. `is_fed` says that the user has placed the feed."""
    tips = np.setdiff1d(runs.tips, attached)
    default = "" if is_fed or len(attached) else ", and the feed is not there"
    # A fat probe may well stop at or just short of a cover; a wire that touches nothing was more likely meant to.
    reach = np.full(len(runs), hair(runs))
    if not len(attached):
        reach = np.maximum(reach, runs.radius)
        _note_on_dielectric(runs, medium, default)
    for face in conducting_faces(medium):
        for node in _tips_near(runs, tips, face.height, face.side, reach)[:1]:
            radius = runs.node_radius[node]
            end, miss = place(runs.nodes[node]), abs(runs.nodes[node, 2] - face.height)
            if face.takes_current(radius):
                note(
                    f"the wire's end at {end} stops {miss:.2g} m short of {face}, so it is free{default}; "
                    "to connect it, give it that height"
                )
            elif miss <= radius:
                note(
                    f"the wire's end at {end} only touches {face}, which conducts too poorly for a contact, so it is "
                    f'free{default}; continue it into the material as an earth rod and set `feed`, or use a "pec" wall'
                )
