"""Layouts for the tests."""

import numpy as np

SLAB = {"layers": [{"thickness": "0.8 mm", "eps_r": 2.2}], "bottom": "pec", "levels": {"top": "0.8 mm"}}
STRIPLINE = {"top": "pec", "layers": [{"thickness": "1 mm"}], "bottom": "pec", "levels": {"top": "0.5 mm"}}
FREE = {"levels": {"top": 0}}
COPPER = {"conductivity": 5.8e7, "thickness": "35 um"}

# A made-up process: two metals in oxide over silicon, and a capacitor's plate on a film between them.
PROCESS = """<Stackup>
  <Materials>
    <Material Name="Al" Type="Conductor" Conductivity="3e7"/>
    <Material Name="W" Type="Conductor" Conductivity="2e6"/>
    <Material Name="Oxide" Type="Dielectric" Permittivity="4"/>
    <Material Name="Nitride" Type="Dielectric" Permittivity="7"/>
    <Material Name="Si" Type="Semiconductor" Permittivity="11.9" Conductivity="2"/>
  </Materials>
  <ELayers LengthUnit="um">
    <Dielectrics>
      <Dielectric Name="Oxide" Material="Oxide" Thickness="14"/>
      <Dielectric Name="Si" Material="Si" Thickness="200"/>
    </Dielectrics>
    <Layers>
      <Substrate Offset="200"/>
      <Layer Name="M1" Type="conductor" Zmin="5" Zmax="6" Material="Al" Layer="1"/>
      <Layer Name="V1" Type="via" Zmin="6" Zmax="9" Material="W" Layer="2"/>
      <Layer Name="M2" Type="conductor" Zmin="9" Zmax="11" Material="Al" Layer="3"/>
      <Layer Name="Film" Type="dielectric" Zmin="6" Zmax="6.05" Material="Nitride" Layer="4"/>
      <Layer Name="MIM" Type="conductor" Zmin="6.05" Zmax="6.2" Material="Al" Layer="4"/>
    </Layers>
  </ELayers>
</Stackup>
"""


def box(x0, x1, y0, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def regular(radius, corners=64, centre=(0, 0)):
    turns = 2 * np.pi * (np.arange(corners) + 0.5) / corners
    return (centre + radius * np.column_stack([np.cos(turns), np.sin(turns)])).tolist()


def on(level, *polygons):
    return [{"level": level, "polygon": polygon} for polygon in polygons]


def line(stack, length, width, frequency, **more):
    """Straight, in millimetres."""
    return {
        "stack": stack,
        "unit": "mm",
        "metal": on("top", box(0, length, -width / 2, width / 2)),
        "ports": [{"level": "top", "at": [x, 0]} for x in (0, length)],
        "frequency": frequency,
        **more,
    }


def series_impedance(network):
    return -1 / network.y[:, 0, 1]
