"""Measures of the queue, read from the database, so that every copy reports the same."""

from collections import defaultdict
from collections.abc import Sequence
from typing import get_args

from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from app.store import callbacks, durations, jobs
from app.store.clock import read_clock
from app.store.context import Context


class QueueCollector(Collector):
    """Gives Prometheus the state of the job queue and of the callbacks."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> list[Metric]:
        """Read each measure from the database."""
        with self._context.database.reading() as connection:
            groups = {(row.status, row.lane): row for row in jobs.open_by_lane(connection)}
            finished = durations.bands(connection)
            pending = callbacks.count_pending(connection)
            now = read_clock(connection)

        by_lane = ["lane"]
        depth = GaugeMetricFamily("wearplan_queue_depth", "Jobs that wait.", labels=by_lane)
        running = GaugeMetricFamily("wearplan_running_jobs", "Jobs that run.", labels=by_lane)
        oldest = GaugeMetricFamily(
            "wearplan_oldest_queued_job_seconds", "The longest current wait.", labels=by_lane
        )
        for lane in get_args(jobs.Lane):
            waiting, busy = groups.get(("queued", lane)), groups.get(("running", lane))
            depth.add_metric([lane], waiting.jobs if waiting else 0)
            running.add_metric([lane], busy.jobs if busy else 0)
            oldest.add_metric([lane], (now - waiting.oldest).total_seconds() if waiting else 0)

        waiting_callbacks = GaugeMetricFamily(
            "wearplan_pending_callbacks", "Callbacks not yet delivered.", value=pending
        )
        return [depth, running, oldest, _histogram(finished), waiting_callbacks]


def _histogram(bands: Sequence[durations.Band]) -> Metric:
    histogram = HistogramMetricFamily(
        "wearplan_job_duration_seconds",
        "Running time of the jobs that have ended.",
        labels=["kind", "status"],
    )
    by_labels = defaultdict(list)
    for each in bands:
        by_labels[each.kind, each.status].append(each)
    for labels, own in by_labels.items():
        buckets = [
            (
                f"{edge:g}".replace("inf", "+Inf"),
                sum(each.jobs for each in own if each.band <= band),
            )
            for band, edge in enumerate(durations.EDGES)
        ]
        histogram.add_metric(labels, buckets, sum(each.seconds for each in own))
    return histogram
