"""Meshes for the tests of surfaces."""

import numpy as np
from scipy.spatial import ConvexHull

import greentab as gt
from greentab import mom


def sphere(radius, centre=(0, 0, 0), count=100):
    """Nearly even triangles, enclosing the volume of the sphere."""
    n = np.arange(count) + 0.5
    z, phi = 1 - 2 * n / count, np.pi * (1 + 5**0.5) * n
    hull = ConvexHull(np.column_stack([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z]))
    return mom.Mesh(hull.points * radius * (4 * np.pi / 3 / hull.volume) ** (1 / 3) + centre, hull.simplices)


def parallelogram(corner, first, second, cells):
    u, v = np.linspace(0, 1, cells[0] + 1)[:, None], np.linspace(0, 1, cells[1] + 1)
    return mom.Mesh.grid(*(c + a * u + b * v for c, a, b in zip(corner, first, second, strict=True)))


def upright_strip(width, heights):
    return mom.Mesh.grid([-width / 2, width / 2], 0, np.asarray(heights)[:, None])


def gap(width, z, **options):
    return mom.Port([(-width / 2, 0, z), (width / 2, 0, z)], (0, 0, 1), **options)


def table_for(stack, frequency, mesh, **options):
    return gt.tabulate(mom.table_request(stack, frequency, mesh, **options))


def difference(found, expected):
    """The largest, over the geometric mean of the two diagonal entries."""
    scale = np.sqrt(np.abs(expected.diagonal()))
    return np.abs((found - expected) / np.outer(scale, scale)).max()
