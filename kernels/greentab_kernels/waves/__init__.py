"""Plane waves in a stack, and the far fields that follow from them by reciprocity."""

from greentab_kernels.waves.far import FarField, far_field
from greentab_kernels.waves.incident import PlaneWave, read_direction
from greentab_kernels.waves.plane import Response, plane_wave

__all__ = ["FarField", "PlaneWave", "Response", "far_field", "plane_wave", "read_direction"]
