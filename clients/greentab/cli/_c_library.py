"""`greentab c-library`"""

import re
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

import greentab
import greentab_kernels
from greentab_kernels.errors import InputError

# As in clients/c/CMakeLists.txt: no C++ runtime to link, and the checks for NaN stay whatever comes before.
_SOURCE_FLAGS = ("-std=c++17", "-O2", "-fPIC", "-fno-exceptions", "-fno-fast-math", "-fno-math-errno")
_SPECIAL_TO_A_SHELL = re.compile(r"""[\s"'\\$`&|;<>()*?\[\]#]""")


class _Folders(NamedTuple):
    library: Path
    shared_headers: Path
    cpu_headers: Path


def _folders() -> _Folders:
    client = Path(greentab.__file__).resolve().parent
    kernels = Path(greentab_kernels.__file__).resolve().parent
    if (client / "c").is_dir():
        return _Folders(client / "c", kernels / "include", kernels / "cpu")
    # A checkout has beside the packages what a wheel has inside them.
    return _Folders(client.parent / "c", kernels / "include", kernels.parent / "cpu")


def _command_line(*words: str | Path) -> str:
    """Escaped as pkg-config does. Quotes would reach the compiler through `$(...)`."""
    return " ".join(_SPECIAL_TO_A_SHELL.sub(r"\\\g<0>", str(word)) for word in words)


def _answers() -> dict[str, str]:
    folders = _folders()
    public = f"-I{folders.library / 'include'}"
    private = (f"-I{folders.shared_headers}", f"-I{folders.cpu_headers}")
    return {
        "--source": _command_line(*_SOURCE_FLAGS, public, *private, folders.library / "src" / "greentab.cpp"),
        "--cflags": _command_line(public),
        "--fortran": str(folders.library / "fortran" / "greentab.f90"),
        "--cmake-dir": str(folders.library / "cmake"),
        "--examples": str(folders.library / "examples"),
    }


def c_library(
    source: Annotated[bool, typer.Option("--source", help="The library's source and its flags, for `c++ -c`.")] = False,
    cflags: Annotated[bool, typer.Option("--cflags", help="The flag with which a compiler finds greentab.h.")] = False,
    fortran: Annotated[bool, typer.Option("--fortran", help="The source of the Fortran module.")] = False,
    cmake_dir: Annotated[bool, typer.Option("--cmake-dir", help="The folder to give CMake as greentab_DIR.")] = False,
    examples: Annotated[bool, typer.Option("--examples", help="The folder of a C and a Fortran program.")] = False,
) -> None:
    """Print what a compiler or CMake needs to use the C and Fortran library."""
    given = {
        "--source": source,
        "--cflags": cflags,
        "--fortran": fortran,
        "--cmake-dir": cmake_dir,
        "--examples": examples,
    }
    asked = [option for option, is_given in given.items() if is_given]
    if len(asked) > 1:
        raise InputError(asked[1], f"cannot be combined with {asked[0]}; ask for one at a time")
    answers = _answers()
    if asked:
        typer.echo(answers[asked[0]])
    else:
        typer.echo("\n".join(f"{option:<12} {answer}" for option, answer in answers.items()))
