"""The feed's measures for Prometheus."""

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from app.feeds.service import status
from app.store.context import Context


class FeedCollector(Collector):
    """Gives the feed's state and counts, if one is set up."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> list[Metric]:
        """Read each measure from the database."""
        feed = status(self._context)
        if feed.state == "off":
            return []
        connected = GaugeMetricFamily(
            "wearplan_feed_connected",
            "1 while the MQTT feed is connected, with every subscription granted.",
            value=feed.state == "connected" and feed.detail is None,
        )
        last_stored = GaugeMetricFamily(
            "wearplan_feed_last_stored_timestamp_seconds",
            "When the feed last stored a message.",
            value=feed.last_stored_at.timestamp() if feed.last_stored_at else 0,
        )
        messages = CounterMetricFamily(
            "wearplan_feed_messages", "Messages, by what became of them.", labels=["outcome"]
        )
        for outcome, count in feed.messages.items():
            messages.add_metric([outcome], count)
        return [connected, last_stored, messages]
