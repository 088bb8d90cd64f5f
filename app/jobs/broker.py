"""Celery on Redis. A message is only a job's id, and may be lost or repeated without harm."""

import os
import ssl
import time
from collections.abc import Sequence

import structlog
from celery import Celery
from kombu.exceptions import OperationalError
from redis.exceptions import RedisError

from app.core.settings import Settings
from app.store.jobs import Lane

RUN_JOB = "wearplan.run_job"

log = structlog.get_logger(__name__)


def queue_of(lane: str) -> str:
    """The name in Redis of a lane's queue."""
    return f"wearplan.{lane}"


def celery_app(settings: Settings) -> Celery:
    """A Celery application on the broker, for sending or for working."""
    # Celery's own variables, perhaps set for another program, would go before all that is set here.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("wearplan", broker=settings.broker_url, set_as_current=False)
    app.conf.update(
        # Late acknowledgement stays off: leases recover jobs, and cap the attempts.
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
    )
    if (settings.broker_url or "").startswith("rediss://"):
        # With no `ssl_` option in the URL, kombu would accept any certificate.
        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}
    return app


class Broker:
    """The sending side. It gives up within a second, so that a dead broker delays no request."""

    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings)
        self._app.conf.broker_transport_options = {
            "socket_timeout": 1,
            "socket_connect_timeout": 1,
            "max_retries": 0,
        }
        self._connections = self._app.connection_for_write().Pool(limit=2)
        self._retry_after = 0.0

    def dispatch(self, job_id: str, lane: Lane) -> bool:
        """Send a job's id to its lane. False if that failed, now or within the last second."""
        if time.monotonic() < self._retry_after:
            return False
        try:
            self._app.send_task(RUN_JOB, [job_id], queue=queue_of(lane))
        except (OperationalError, RedisError, OSError) as error:
            log.warning("broker unavailable", job_id=job_id, reason=str(error))
            self._retry_after = time.monotonic() + 1
            return False
        return True

    def waiting(self, lanes: Sequence[str]) -> int | None:
        """How many messages wait in these lanes; None if Redis does not answer."""
        try:
            with self._connections.acquire(block=True) as connection:
                client = connection.default_channel.client
                return sum(client.llen(queue_of(lane)) for lane in lanes)
        except (OperationalError, RedisError, OSError):
            return None

    def reachable(self) -> bool:
        """Whether Redis answers."""
        return self.waiting(["short"]) is not None
