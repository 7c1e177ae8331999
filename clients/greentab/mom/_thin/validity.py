"""Notes on wires for which a thin tube with a uniform current is a poor model."""

import math

import numpy as np

from greentab.mom._conductors import carries_waves, conducting_faces
from greentab.mom._thin.segments import Segments
from greentab.mom._words import place
from greentab_kernels.notes import note
from greentab_kernels.stack import Medium

FATTEST = math.pi / 4  # k·radius
# Radii from the axis to a mirror. A line's impedance is then 3 % above acosh(h/a), and at two radii 9 %.
_CLEARANCE = 3
_CONTRAST = 0.1  # an interface that reflects less leaves a tenth of that error
_PARALLEL = 0.85  # the cosine of about 30°: wires that cross more steeply are close only for a moment
_DETOUR = 1.5  # the way along the wire over the straight distance: a right angle gives √2, a half circle π/2
_SHORTEST_LEG = 2  # radii: on a shorter one, the tubes at a sharp corner lie mostly inside each other
_SHARP = 0.7  # the cosine of about 45°


def _mirrors(medium: Medium) -> np.ndarray:
    """The heights of walls, sheets and interfaces of some contrast."""
    below, above = medium.materials[:-1], medium.materials[1:]
    reflects = (np.abs(above - below) > _CONTRAST * np.abs(above + below)).any(axis=1)
    return medium.bounds[np.r_[True, reflects, True] | (medium.sheets != 0)]


def _note_near_interface(runs: Segments, medium: Medium) -> None:
    faces = [face for face in conducting_faces(medium) if face.is_material]
    flat = np.abs(runs.step[:, 2]) < runs.length / 2
    for height in _mirrors(medium):
        farthest = np.abs(runs.nodes[runs.ends, 2] - height).max(axis=1)
        there = [face for face in faces if face.height == height]
        is_metal = np.array([any(face.takes_current(radius) for face in there) for radius in runs.radius])
        near = flat & (farthest < _CLEARANCE * runs.radius) & ((farthest > 0) | is_metal)
        if near.any():
            note(
                f"from {place(runs.start[near][0])} the wire runs within {_CLEARANCE} radii of the surface at "
                f"z = {height:.6g} m, where its current is not uniform round it as assumed; expect errors of 3 % or "
                "more, or mesh it for mom.solve_surface"
            )
            return


def _note_near_wire(runs: Segments) -> None:
    every = np.arange(len(runs))
    middles = runs.at(every, np.full(len(runs), 0.5))
    t, distance = runs.nearest(every, middles[:, None])
    heading = runs.step / runs.length[:, None]
    radius = np.add.outer(runs.radius, runs.radius) / 2
    beside = (t > 0) & (t < 1) & (np.abs(heading @ heading.T) > _PARALLEL) & (distance < 2 * _CLEARANCE * radius)
    np.fill_diagonal(beside, False)
    if not beside.any():
        return
    from_middle = runs.ways(np.arange(len(runs.nodes)))[runs.ends].min(axis=1) + runs.length[:, None] / 2
    by_start = from_middle[:, runs.ends[:, 0]] + t * runs.length
    by_stop = from_middle[:, runs.ends[:, 1]] + (1 - t) * runs.length
    for run, other in np.argwhere(beside & (np.minimum(by_start, by_stop) > _DETOUR * distance))[:1]:
        note(
            f"at {place(middles[run])} two wires run {distance[run, other] / radius[run, other]:.2g} radii apart, "
            "where their currents are not uniform round them as assumed; expect errors of 3 % or more, or mesh "
            "them for mom.solve_surface"
        )


def _note_short_legs(runs: Segments) -> None:
    """A leg is the straight way from a sharp corner to the next corner or end."""
    heading = runs.step / runs.length[:, None]
    meetings = [[segment for segment, _ in meeting] for meeting in runs.meetings()]
    corners = np.flatnonzero([np.abs(heading[met] @ heading[met[0]]).min() < _SHARP for met in meetings])
    if not len(corners):
        return
    stops = np.union1d(corners, runs.tips)
    legs = runs.ways(corners)[:, stops]
    radius = np.minimum.outer(runs.node_radius[corners], runs.node_radius[stops])
    for corner, _ in np.argwhere((legs > 0) & (legs < _SHORTEST_LEG * radius))[:1]:
        note(
            f"the wire has a leg shorter than {_SHORTEST_LEG} radii at the corner {place(runs.nodes[corners[corner]])}"
            ", so it is not thin there; check `radius`, or mesh it for mom.solve_surface"
        )


def note_thick_shapes(runs: Segments, medium: Medium) -> None:
    """`runs` are the straight pieces as the user gave them."""
    _note_near_interface(runs, medium)
    _note_near_wire(runs)
    _note_short_legs(runs)


def note_thick_for_wavelength(runs: Segments, k: np.ndarray) -> None:
    """`k` is the complex wavenumber round each run."""
    if (fat := carries_waves(k) & (np.abs(k) * runs.radius > FATTEST)).any():
        note(
            f"from {place(runs.start[fat][0])} the radius is over an eighth of the material's wavelength, so the wire "
            "is not thin there; mesh it for mom.solve_surface"
        )
