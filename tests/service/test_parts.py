"""Faults that are quicker to provoke in one part of the service than through a server."""

import asyncio
import math
import sqlite3
from types import SimpleNamespace
from unittest import mock

import httpx
from fastapi import FastAPI

import greentab as gt
from greentab_kernels.bands import any_request_in
from greentab_service import costs
from greentab_service.api import problems, tables
from greentab_service.jobs.database import Database
from greentab_service.jobs.ledger import Ledger, Priority
from greentab_service.jobs.library import Library
from greentab_service.service import Service
from greentab_service.settings import Settings
from greentab_service.storage.stores import Record
from greentab_service.workers.evaluators import Evaluators
from serving import small


def test_an_evaluation_may_be_given_all_the_time_it_needs(tmp_path):
    evaluators = Evaluators(Settings(tmp_path, evaluate_timeout=math.inf))
    try:
        values, *_ = evaluators.evaluate(stack={}, frequency=1e6, dx=1, dy=0, z=0, z_src=0)
    finally:
        evaluators.stop()
    assert math.isclose(abs(values["Kphi"]), 1 / (4 * math.pi), rel_tol=1e-5)


def test_a_submitted_band_is_not_planned_again_for_its_estimate(tmp_path):
    band = any_request_in(small(frequency={"min": 1e9, "max": 2e10}))
    service = Service(Settings(tmp_path), serving=False)
    with mock.patch.object(costs, "plan_band", side_effect=AssertionError):
        (status,), _ = tables._submit(service, lambda: [band], Priority.INTERACTIVE)
    assert math.isclose(status.estimated_seconds, costs.estimate_seconds(band), rel_tol=0.05)


def test_a_damaged_database_is_a_503():
    app = FastAPI()
    problems.install(app)

    @app.get("/")
    def read():
        raise sqlite3.DatabaseError("database disk image is malformed")

    reply = httpx.ASGITransport(app).handle_async_request(httpx.Request("GET", "http://localhost/"))
    assert asyncio.run(reply).status_code == 503


def test_an_unreadable_table_does_not_hide_damage_to_the_next(tmp_path):
    ledger, requests = Ledger(Database(tmp_path)), [gt.TableRequest.from_dict(small(f)) for f in (1, 2)]
    ledger.enqueue(requests, Priority.SWEEP, None)
    unreadable, damaged = (request.handle for request in requests)
    for handle in (unreadable, damaged):
        ledger.start(handle, "run")
        ledger.finish(handle, "run", Record({}, 0, 0, "cpu", 0), "as built")

    def verify(handle, files):
        raise PermissionError if handle == unreadable else gt.CorruptTableError

    Library(ledger, SimpleNamespace(signature=lambda _: "changed", verify=verify), None).audit_all(thorough=False)
    assert (ledger.get(unreadable).state, ledger.get(damaged).state) == ("ready", "queued")
