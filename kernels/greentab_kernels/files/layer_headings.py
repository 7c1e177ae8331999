"""What the headings of a spreadsheet of layers mean, and the units that its columns may have."""

import re

from greentab_kernels.files.source_text import Source
from greentab_kernels.files.spreadsheet import split_heading
from greentab_kernels.inputs import quantities
from greentab_kernels.stack import PLAIN_WORDS, SHORT_WORDS

_PLAIN_KEYS = {word: key for key, words in PLAIN_WORDS.items() for word in words}
_OTHER_HEADINGS = {  # patterns for columns that are no key of a layer, in lower case and without punctuation
    "layer": "layers?",
    "type": "(layer|material)?(type|kind|function|usage)",
    "material": "material(name)?|description",
    "unit": "(thickness)?units?",
}
_MEDIUM = {"eps_r", "sigma", "resistivity", "n"}  # a header needs one of these
WORDS = ("name", "layer", "type", "material", "unit")
_IMAGINARY = re.compile(r"(?:''|′′|’’|[\"″”]|[ _(\[]+(?:i|im|imag|imaginary)(?: part)?\b[)\]]?)", re.IGNORECASE)
LOSSES = {"eps_r": "eps''", "mu_r": "mu''"}  # x = x' − jx''
_ALONG_Z = {"eps_r": "eps_z", "mu_r": "mu_z"}
UNITS: dict[str, quantities.Units] = {
    "thickness": quantities.THICKNESS,
    "tan_delta": {"%": "0.01"},
    "sigma": quantities.CONDUCTIVITY,
    "sigma_z": quantities.CONDUCTIVITY,
    "resistivity": quantities.RESISTIVITY,
    "sheet_impedance": quantities.IMPEDANCE,
}
SYMBOLS = {symbol.casefold() for units in UNITS.values() for symbol in units} | {"μm"}


def _key(word: str) -> str | None:
    others = (key for key, pattern in _OTHER_HEADINGS.items() if re.fullmatch(pattern, word))
    return _PLAIN_KEYS.get(word) or next(others, None)


def _heading(cell: str) -> tuple[str | None, str]:
    cell = re.sub(r"tan ?\((δ|d|delta)\)", "tand", cell, flags=re.IGNORECASE)
    word, unit = split_heading(cell, lambda text: text.casefold() in SYMBOLS)
    key = _key(word)
    if (
        _IMAGINARY.search(cell)
        and (whole := _key(split_heading(_IMAGINARY.sub(" ", cell), lambda _: False)[0])) in LOSSES
    ):
        return LOSSES[whole], ""
    is_unit = unit != "-" and _PLAIN_KEYS.get(unit.casefold()) != key  # `Thickness (t)` gives a symbol instead
    return key, unit if key in UNITS and is_unit else ""


def _with_short_headings(cells: list[str]) -> list[tuple[str | None, str]]:
    """The key and unit of each heading. A short one counts only where no other column gives its property."""
    found = [_heading(cell) for cell in cells]
    keys = {key for key, _ in found}
    if "thickness" not in keys:
        return found
    short: dict[str, tuple[int, str]] = {}
    for i, cell in enumerate(cells):
        word, unit = split_heading(cell, lambda text: text.casefold() in SYMBOLS)
        short |= {key: (i, unit) for key, words in SHORT_WORDS.items() if word in words}

    def take(key: str) -> None:
        if key in short and key not in keys:
            i, unit = short[key]
            found[i] = key, unit if key in UNITS else ""
            keys.add(key)

    take("eps_r")
    in_ohms = "resistivity" in short and re.search("ohm|ω", short["resistivity"][1].casefold())
    if not keys & _MEDIUM or (in_ohms and "sigma" not in keys):
        take("resistivity")
    if "eps_r" in keys:
        return [(None, "") if key == "n" else (key, unit) for key, unit in found]
    if not keys & _MEDIUM or "k" in short:
        take("n")
    if "n" in keys:
        take("k")
    return found


def is_header(cells: list[str]) -> bool:
    keys = {key for key, _ in _with_short_headings(cells[:200])}
    return "thickness" in keys and bool(keys & _MEDIUM)


def has_header(source: Source) -> bool:
    """Whether a row is plainly a header: it could not be a line of JSON, YAML or TOML."""
    lines = source.text[:10_000].split("\n")
    return any(not re.search("[:=]|^ *#", line) and is_header(re.split("[\t;,]", line)) for line in lines)


def read_headings(cells: list[str]) -> list[tuple[str | None, str]]:
    """Alone, `Dk (z)` is the one value that a data sheet gives; beside another Dk it is that along z."""
    found = _with_short_headings(cells)
    keys = [key for key, _ in found]
    return [
        (_ALONG_Z[key], "")
        if key in _ALONG_Z and keys.count(key) > 1 and re.search(r"[(\[]z\b", cell, re.IGNORECASE)
        else (key, unit)
        for cell, (key, unit) in zip(cells, found, strict=True)
    ]
