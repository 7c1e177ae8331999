import warnings
from pathlib import Path

import pytest

import greentab as gt


@pytest.fixture
def sample():
    """The text of a file in samples/. They are small examples, so a test's expected values can be read off them."""
    return lambda name: (Path(__file__).parent / "samples" / name).read_text(encoding="utf-8")


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(write):
    """The stack in a file of this name and content. `load.notes` then holds what the reader said."""

    def load(name, content, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            stack = gt.Stack.load(write(name, content), **options)
        assert all(note.category is gt.FileNote for note in caught)
        load.notes = "\n".join(str(note.message) for note in caught)
        return stack

    return load
