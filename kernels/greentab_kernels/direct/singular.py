"""The singular terms of the potentials as data, for a fill that integrates them itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greentab_kernels.inputs import Numbers, Quantity, quantities
from greentab_kernels.spectral import (
    DEFAULT_KERNELS,
    Functions,
    find_images,
    image_depth,
    image_shapes,
    read_kernels,
    read_part,
)
from greentab_kernels.stack import StackLike, read_height, resolve, stack_in


@dataclass(frozen=True)
class SingularTerm:
    """One term of one radial function, for any heights in the pair of regions that it was made for.

    With ζ = ``depth(z, z_src)`` and R² = ρ² + ζ², it is coefficient/4πR for order 0, and coefficient·ρ/(4πR(R + ζ))
    for order 1, where the direct term takes the sign of z − z'. Calling the term evaluates it.

    Attributes
    ----------
    function : str
        The radial function that it belongs to, named as in ``Table.radial``.
    order : int
        1 for the functions ``zt`` and ``tz``, and otherwise 0.
    coefficient : complex
        A plain number for a point image, and in 1/m for a line of images.
    mirror : float or None
        The height of the interface that casts the image, in metres; None for the direct term.
    stretch : complex
        The anisotropy √(ε/ε_z) or √(μ/μ_z) at the observer; 1 if isotropic.
    stretch_src : complex
        The same at the source.
    length : float
        0 for a point image. For a line of images, the formula is integrated from ζ to ζ + length, in metres.
    crosses : bool
        Whether the observer and the source are on opposite sides of the mirror.
    """

    function: str
    order: int
    coefficient: complex
    mirror: float | None
    stretch: complex
    stretch_src: complex
    length: float
    crosses: bool

    def image_height(self, z_src: Numbers) -> np.ndarray:
        """Where the observer sees the source.

        Parameters
        ----------
        z_src
            The source's height in metres.

        Returns
        -------
        numpy.ndarray
            The image's height in metres. It is complex if the two stretches differ in phase.
        """
        z_src = np.asarray(z_src, float)
        if self.mirror is None:
            return z_src
        ratio = self.stretch_src / self.stretch
        return self.mirror + (1 if self.crosses else -1) * (ratio if ratio.imag else ratio.real) * (z_src - self.mirror)

    def _row(self) -> np.ndarray:
        return np.array([self.mirror or 0.0, self.length, self.mirror is None, self.stretch, self.stretch_src], complex)

    def depth(self, z: Numbers, z_src: Numbers) -> np.ndarray:
        """The vertical distance ζ from the image to the observer, stretched by any anisotropy.

        Parameters
        ----------
        z, z_src
            The heights of the observer and the source, in metres. They broadcast.

        Returns
        -------
        numpy.ndarray
            In metres: ``stretch * abs(z - mirror) + stretch_src * abs(z_src - mirror)``, or for the direct term
            ``stretch * abs(z - z_src)``.
        """
        return image_depth(self._row(), np.asarray(z, float), np.asarray(z_src, float))

    def __call__(self, rho: Numbers, z: Numbers, z_src: Numbers) -> np.ndarray:
        """The term's value.

        Parameters
        ----------
        rho, z, z_src
            The lateral distance, and the heights of the observer and the source, in metres. They broadcast.

        Returns
        -------
        numpy.ndarray
            In 1/m; 0 at R = 0.
        """
        shapes = image_shapes(self._row(), *(np.asarray(x, float) for x in (rho, z, z_src)))
        return self.coefficient * shapes[self.order]


def singular_terms(
    stack: StackLike,
    frequency: Quantity,
    z: Quantity,
    z_src: Quantity,
    kernels: Sequence[str] = DEFAULT_KERNELS,
    *,
    side: str | None = None,
    side_src: str | None = None,
    convention: str | None = None,
) -> list[SingularTerm]:
    """The terms that ``part="regular"`` leaves out of the potentials, for a fill that integrates them itself.

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        One frequency: in hertz, or text such as ``"30 GHz"`` or ``"633 nm"``.
    z, z_src
        One height each, in metres or as the name of a level. They only pick the observer's and the source's region.
    kernels
        The names of potentials: ``KA``, ``Kphi``, ``KF``, ``Kpsi``, ``GA`` or ``GF``.
    side, side_src
        ``"below"`` takes the lower limit for an observer or a source on an interface. The default is the upper.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    list of SingularTerm
        Within a region, the direct term and its images in the bounds; across an interface, the transmitted term.
        Regions that do not touch have none.

    Raises
    ------
    InputError
        If an argument cannot be used, or a kernel is not a potential.
    """
    stack, functions = stack_in(stack, convention), Functions(read_kernels(kernels))
    read_part("regular", functions.kernels)
    medium = resolve(stack, frequency)
    observer, source = (
        int(medium.locate(quantities.real_array(read_height(height, field, stack), field), limit, field)[1])
        for height, limit, field in ((z, side, "z"), (z_src, side_src, "z_src"))
    )
    terms = []
    for row in stack.phasor(find_images(medium, functions, (observer, source))).tolist():
        height, length, is_direct, stretch, stretch_src, *coefficients = row
        place = (None if is_direct else height.real, stretch, stretch_src, length.real, observer != source)
        found = zip(functions.names, functions.orders.tolist(), coefficients, strict=True)
        terms += [SingularTerm(name, order, coefficient, *place) for name, order, coefficient in found if coefficient]
    return terms
