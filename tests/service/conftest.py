import pytest

from serving import Server, small


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """With default settings. Tests that share it ask for frequencies of their own."""
    with Server(tmp_path_factory.mktemp("shared")) as server:
        yield server


@pytest.fixture(scope="session")
def handle(server):
    return server.built(small())
