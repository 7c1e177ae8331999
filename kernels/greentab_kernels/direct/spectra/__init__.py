"""Values in the spectral domain, as users ask for them."""

from greentab_kernels.direct.spectra.network import Line
from greentab_kernels.direct.spectra.query import Spectrum, spectral

__all__ = ["Line", "Spectrum", "spectral"]
