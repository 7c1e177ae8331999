"""From a layout to S-parameters. docs/layouts.md describes the method, and solve.py takes its steps in order."""

from importlib.util import find_spec

from greentab_kernels.errors import GreentabError


def require(*packages: str) -> None:
    if missing := [name for name in packages if find_spec(name) is None]:
        raise GreentabError(f"layouts need {' and '.join(missing)}: pip install 'greentab[layout]'")
