"""The defaults, limits and times that docs/service.md states are those of the code."""

import asyncio
import itertools
import re
import threading
from pathlib import Path

import pytest

from greentab_kernels.files.json_size import MAX_KEYS
from greentab_kernels.files.sliced_size import MAX_COPIED
from greentab_kernels.inputs.sweep import MAX_FREQUENCIES
from greentab_kernels.stack.stack import MAX_LAYERS
from greentab_kernels.tables.request import MAX_HEIGHTS
from greentab_service import service
from greentab_service.api import bodies, forms
from greentab_service.api.shared import Lane
from greentab_service.building.outages import delays
from greentab_service.costs import Length, length_of
from greentab_service.jobs.policy import PATIENCE, TURN, Contender
from greentab_service.refusal import Refusal
from greentab_service.settings import Settings, read_size

PAGE = " ".join((Path(__file__).parents[2] / "docs" / "service.md").read_text("utf-8").split())


def test_the_defaults_of_the_flags():
    settings = re.findall(r"\| `--([a-z-]+)` \| ([\w.]+(?: GB)?) \|", PAGE.partition("## Access")[0])
    limits = re.findall(r"\| ([\d,]+(?: \w+B)?)[ a-z]* \| `--([a-z-]+)` \|", PAGE)
    stated = dict(settings) | {flag: text for text, flag in limits}
    assert len(stated) == 15
    for flag, text in stated.items():
        default = getattr(Settings, flag.replace("-", "_"))
        assert (text if isinstance(default, str) else read_size(text.replace(",", ""))) == default, flag


@pytest.mark.parametrize(
    "phrase",
    [
        f"layers in a stack | {MAX_LAYERS:,} |",
        f"`z_src` | {MAX_HEIGHTS:,} |",
        f"in a sweep | {MAX_FREQUENCIES:,} |",
        f"{forms._MOST_VALUES[forms.JSON] / 1e6:g} million as JSON",
        f"{forms._MOST_VALUES[forms.NPY] / 1e6:g} million in binary",
        f"{bodies.MAX_DEPTH} levels of nesting, and {MAX_KEYS:,} keys",
        f"{bodies._ANY_BODY.values / 1e6:g} million values, or {bodies._EACH_POINT.values} for each",
        f"{bodies._ANY_BODY.containers:,} lists and objects, or {bodies._EACH_POINT.containers} for each",
        f"{MAX_COPIED / 1e6:g} million values copied",
        f"go ahead for up to {PATIENCE:g} s, and then the job that they passed runs for {TURN:g} s",
        f"forgotten after {service._FAILURES_KEPT // service._DAY} days",
    ],
)
def test_the_fixed_limits(phrase):
    assert phrase in PAGE


def test_the_lengths_of_jobs():
    short, medium, long = Length
    assert [length_of(seconds) for seconds in (2.9, 3, 99, 100)] == [short, medium, medium, long]
    overrunning = [Contender("", 0, short, 0, "running", seconds) for seconds in (8.9, 9, 299, 300)]
    assert [job.apparent_length for job in overrunning] == [short, medium, medium, long]


def test_tries_during_an_outage_are_at_most_15_seconds_apart():
    assert 10 < max(itertools.islice(delays(), 100)) <= 15


def test_256_requests_may_wait_for_a_thread():
    async def crowd():
        lane, release = Lane(threads=1), threading.Event()
        requests = [asyncio.create_task(lane.run(release.wait))]
        while len(requests) < 1000 and not requests[-1].done():
            requests.append(asyncio.create_task(lane.run(release.wait)))
            for _ in range(10):  # turns of the loop, in which the newest reaches the queue or is refused
                await asyncio.sleep(0)
        release.set()
        return await asyncio.gather(*requests, return_exceptions=True)

    *served, refused = asyncio.run(crowd())
    assert served == [True] * (1 + 256)
    assert isinstance(refused, Refusal)
    assert refused.status == 429
