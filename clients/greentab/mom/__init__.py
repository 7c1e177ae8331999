"""The method of moments, filled from tables: planar circuits, surfaces, wires and slots."""

from greentab.mom._layout.pictures import plot_currents as plot_currents
from greentab.mom._layout.pictures import plot_layout as plot_layout
from greentab.mom._layout.pictures import plot_network as plot_network
from greentab.mom._layout.solve import LayoutNetwork as LayoutNetwork
from greentab.mom._layout.solve import solve_layout as solve_layout
from greentab.mom._surface.coverage import table_request as table_request
from greentab.mom._surface.mesh import Mesh as Mesh
from greentab.mom._surface.ports import Port as Port
from greentab.mom._surface.solution import SurfaceSolution as SurfaceSolution
from greentab.mom._surface.solution import solve_surface as solve_surface
from greentab.mom._surface.sparameters import Network as Network
from greentab.mom._surface.sparameters import s_parameters as s_parameters
from greentab.mom._surface.surface import Surface as Surface
from greentab.mom._surface.surface import fill as fill
from greentab.mom._thin.antenna import Antenna as Antenna
from greentab.mom._thin.antenna import AntennaPattern as AntennaPattern
from greentab.mom._thin.slot import solve_slot as solve_slot
from greentab.mom._thin.wire import solve_wire as solve_wire
