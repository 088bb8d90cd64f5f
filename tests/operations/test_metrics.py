from app.store import jobs
from tests.harness.jobs import quick_job


def test_metrics_show_the_queue_and_the_durations(api):
    api.solve(quick_job())
    api.submit(quick_job())

    lines = api.client.get("/metrics").text.splitlines()

    values = dict(line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    assert values['wearplan_queue_depth{lane="short"}'] == "1.0"
    assert float(values['wearplan_oldest_queued_job_seconds{lane="short"}']) > 0
    solved = 'wearplan_job_duration_seconds_count{kind="control_limits",status="succeeded"}'
    assert values[solved] == "1.0"
    assert api.client.get("/readyz").json()["broker"] == "none"


def test_the_histogram_of_jobs_has_a_sum_and_a_count_and_never_falls(api):
    def histogram():
        lines = api.client.get("/metrics").text.splitlines()
        return [line for line in lines if "wearplan_job_duration_seconds" in line]

    api.solve(quick_job())
    before = histogram()
    with api.context.database.writing() as connection:
        assert jobs.purge(connection, -1, 10) == 1

    assert histogram() == before
    assert "# TYPE wearplan_job_duration_seconds histogram" in before
    assert [float(line.split()[-1]) > 0 for line in before if "_sum{" in line] == [True]
