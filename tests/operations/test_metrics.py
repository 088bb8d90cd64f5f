from tests.harness.jobs import quick_job


def test_metrics_show_the_queue_and_the_durations(api):
    api.solve(quick_job())
    api.submit(quick_job())

    lines = api.client.get("/metrics").text.splitlines()

    values = dict(line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    assert values['wearplan_queue_depth{lane="short"}'] == "1.0"
    assert float(values['wearplan_oldest_queued_job_seconds{lane="short"}']) > 0
    solved = 'wearplan_job_duration_seconds_gcount{kind="control_limits",status="succeeded"}'
    assert values[solved] == "1.0"
    assert api.client.get("/readyz").json()["broker"] == "none"
