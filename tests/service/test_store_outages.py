"""A bucket that goes away, is overloaded or refuses: moto on loopback, behind a switch."""

import threading
import uuid

import pytest

from serving import Server, small, until

boto3 = pytest.importorskip("boto3")
moto_server = pytest.importorskip("moto.server")
werkzeug = pytest.importorskip("werkzeug.serving")


class FaultyS3:
    def __init__(self):
        self.faults = {}  # by HTTP method: the status and S3's code for it
        self.port = 0
        self._moto = moto_server.DomainDispatcherApplication(moto_server.create_backend_app)

    def _answer(self, environ, start_response):
        if not (fault := self.faults.get(environ["REQUEST_METHOD"])):
            return self._moto(environ, start_response)
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        status, code = fault
        start_response(f"{status} {code}", [("Content-Type", "application/xml")])
        return [f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()]

    def start(self):
        self._server = werkzeug.make_server("127.0.0.1", self.port, self._answer, threaded=True)
        self.port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()


@pytest.fixture(scope="module")
def shared_s3():
    s3 = FaultyS3()
    s3.start()
    yield s3
    s3.stop()


@pytest.fixture
def s3(shared_s3):
    yield shared_s3
    shared_s3.faults.clear()


@pytest.fixture(scope="module")
def server(shared_s3, tmp_path_factory):
    """With one attempt, so that an outage that counted as one would fail the job."""
    folder = tmp_path_factory.mktemp("outages")
    endpoint, bucket = f"http://127.0.0.1:{shared_s3.port}", uuid.uuid4().hex
    boto3.session.Session("testing", "testing", region_name="us-east-1").client(
        "s3", endpoint_url=endpoint
    ).create_bucket(Bucket=bucket)
    variables = {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": str(folder / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(folder / "none"),
    }
    with Server(folder, "--store", f"s3://{bucket}", "--workers", 1, "--attempts", 1, env=variables) as server:
        yield server


def why_waiting(server, handle):
    status = until(lambda: (status := server.status(handle))["waiting"] or status["reason"], "a reason")
    assert server.status(handle)["state"] != "failed", status
    return status


def assert_ready_at_first_attempt(server, handle):
    status = server.ended(handle)
    assert (status["state"], status["attempts"], status["waiting"]) == ("ready", 1, None), status


def test_jobs_wait_for_a_store_that_is_away_and_say_so(s3, server):
    s3.stop()
    try:
        handles = [server.submit(small(gigahertz)) for gigahertz in (1, 2, 3)]
        for handle in handles:
            assert "the store cannot be reached" in why_waiting(server, handle)
        until(lambda: server.metric("greentab_builds_hindered") == 1)
    finally:
        s3.start()
    for handle in handles:
        assert_ready_at_first_attempt(server, handle)


def test_a_finished_build_outlasts_an_overloaded_store_and_a_refusal_fails(s3, server):
    s3.faults["PUT"] = 503, "SlowDown"
    handle = server.submit(small(4))
    assert "SlowDown" in why_waiting(server, handle)
    (finished,) = server.data.glob("scratch/*/table.zarr/zarr.json")
    built = finished.read_bytes()
    s3.faults.clear()
    assert_ready_at_first_attempt(server, handle)
    assert server.http.get(f"/v1/tables/{handle}/zarr/zarr.json").content == built

    s3.faults["PUT"] = 403, "AccessDenied"
    refused = server.ended(server.submit(small(5)))
    assert (refused["state"], refused["waiting"]) == ("failed", None)
    assert "AccessDenied" in refused["reason"]
