"""How one job's tasks are cut into parts."""

import threading

import pytest

from app.core.progress import Progress
from app.jobs import sharing
from tests.harness.jobs import quick_job
from tests.harness.plant import on_sqlite


@on_sqlite
@pytest.mark.parametrize("count", [0, 1, 7, 200])
def test_a_later_attempt_with_other_threads_finds_the_same_results(api, monkeypatch, count):
    monkeypatch.setattr(sharing, "WORTH_SHARING_SECONDS", -1)
    job_id = api.submit(quick_job())

    def squares(threads):
        lead = sharing.Sharing(api.context, job_id, "worker").lead
        return Progress(threads=threads, share=lead).each(count, lambda number, _: number**2)

    assert squares(3) == squares(1) == [number**2 for number in range(count)]


@on_sqlite
def test_a_worker_runs_a_part_on_all_its_threads(api):
    lead = sharing.Sharing(api.context, api.submit(quick_job()), "worker").lead
    together = threading.Barrier(2)

    arrivals = Progress(threads=2, share=lead).each(6, lambda number, _: together.wait(30))

    assert sorted(arrivals) == [0, 0, 0, 1, 1, 1]
