"""CUDA sources, as the compiler gets them."""

import re
from pathlib import Path

import greentab_kernels

PACKAGE = Path(greentab_kernels.__file__).parent
OPTIONS = ("--std=c++17",)

_INCLUDE = re.compile(r'#include (?:"(.+)"|<(greentab/.+)>)')


def with_headers(path: Path) -> str:
    """The file with greentab's headers written out. CuPy's disk cache would not notice a change in an included file."""
    seen: set[Path] = set()

    def expand(file: Path) -> list[str]:
        if file in seen:
            return []
        seen.add(file)
        lines = [f'#line 1 "{file.name}"']
        for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1):
            if found := _INCLUDE.match(line):
                header = file.parent / found[1] if found[1] else PACKAGE / "include" / found[2]
                lines += [*expand(header.resolve()), f'#line {number + 1} "{file.name}"']
            else:
                lines.append("" if line == "#pragma once" else line)
        return lines

    return "\n".join(expand(path.resolve())) + "\n"


def find_sources(*packages: Path) -> list[Path]:
    """Every CUDA source of this package and of the others given."""
    return [path for package in (PACKAGE, *packages) for path in sorted(package.rglob("*.cu"))]
