"""Other words for the keys of a layer or a material: those that head the columns of a spreadsheet of layers."""

from itertools import product

from greentab_kernels.inputs import fields


def _words(*parts: str) -> list[str]:
    """Every way to take one word from each part. A dash stands for no word."""
    return ["".join(choice).replace("-", "") for choice in product(*(part.split() for part in parts))]


def _also_twice(words: list[str]) -> list[str]:
    """A property may be named twice over, as in `Loss tangent Df`."""
    return [*words, *(first + second for first, second in product(words, repeat=2))]


_PROPERTIES = {
    "eps_r": _words("dk er")
    + _words("eps epsilon ε", "- r")
    + _words("- rel relative", "permittivity")
    + _words("dielectric diel", "const constant"),
    "tan_delta": _words("df dissipationfactor")
    + _words("loss dielectricloss", "tangent tan factor")
    + _words("tan tg", "d delta δ"),
    "sigma": _words("sigma σ conductivity electricalconductivity"),
    "resistivity": _words("- electrical volume bulk", "resistivity"),
    "n": _words("refractiveindex indexofrefraction", "- n"),
    "mu_r": _words("ur") + _words("mu μ", "- r") + _words("- rel relative", "permeability"),
    "eps_z": _words("dk er eps epsr epsilon ε", "z"),
    "mu_z": _words("mu mur μ", "z"),
    "sigma_z": _words("sigma σ conductivity", "z"),
    "sheet_impedance": _words("sheet", "impedance resistance"),
}
# These mean the same wherever they stand.
PLAIN_WORDS = {
    "name": _words("name layername label"),
    "thickness": _words("- layer finished final dielectric", "thickness thick thk") + _words("height h t d"),
    **{key: _also_twice(words) for key, words in _PROPERTIES.items()},
}
# In a spreadsheet these may also mean a row's number, a density and so on.
SHORT_WORDS = {
    "eps_r": _words("const constant"),
    "resistivity": _words("rho ρ res"),
    "n": _words("n index ri"),
    "k": _words("k κ kappa") + _words("extinction", "- coefficient coeff coef", "- k"),
}
_KEYS_ONLY = {"resistivity_z": _words("resistivityz")}  # no column has these
SPELLINGS: fields.Spellings = {
    word: key
    for each in (PLAIN_WORDS, SHORT_WORDS, _KEYS_ONLY)
    for key, words in each.items()
    for word in (key, *words)
}
