"""The progress bar of a build."""

import sys
from typing import Any


def progress_bar(shown: bool | None, total: float = 1) -> Any:
    """None shows it on a terminal or in a notebook. It appears only if the work takes a noticeable time."""
    from tqdm.auto import tqdm

    if shown is None:
        shown = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    style = "{desc}{percentage:3.0f}%|{bar}| [{elapsed}<{remaining}]"
    return tqdm(total=total, bar_format=style, disable=not shown, delay=0.3, leave=False, miniters=0)
