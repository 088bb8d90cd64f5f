from contextlib import closing

import pytest
import redis

from app.core.settings import Settings
from app.jobs.broker import Broker
from tests.harness.ports import spare_port
from tests.harness.servers import Listener, Redis, certificate, program

pytestmark = pytest.mark.slow


def broker_at(url):
    return Broker(Settings(broker_url=url, database_url="postgresql://unused"))


def test_rediss_checks_the_certificate_and_its_name(tmp_path, monkeypatch):
    port, (public, key) = spare_port(), certificate(tmp_path)
    options = ["--bind", "127.0.0.1", "--port", "0", "--save", "", "--tls-port", str(port)]
    options += ["--tls-cert-file", public, "--tls-key-file", key, "--tls-auth-clients", "no"]

    with closing(Listener(port, program("redis-server"), *options)):
        assert not broker_at(f"rediss://localhost:{port}/0").reachable()
        assert broker_at(f"rediss://localhost:{port}/0?ssl_ca_certs={public}").reachable()
        assert not broker_at(f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={public}").reachable()
        monkeypatch.setenv("SSL_CERT_FILE", str(public))
        assert broker_at(f"rediss://localhost:{port}/0").reachable()
        assert not broker_at(f"rediss://127.0.0.1:{port}/0").reachable()


def test_our_setting_goes_before_celerys_and_one_connection_serves(monkeypatch):
    for name in ("CELERY_BROKER_URL", "CELERY_BROKER_WRITE_URL"):
        monkeypatch.setenv(name, f"redis://127.0.0.1:{spare_port()}/0")

    with closing(Redis()) as server, redis.Redis.from_url(server.url) as client:
        broker = broker_at(server.url)
        assert broker.dispatch("job_1", "short") and broker.waiting(["short"]) == 1
        connections = client.info()["total_connections_received"]

        assert [broker.waiting(["short", "long"]) for _ in range(5)] == [1] * 5
        assert client.info()["total_connections_received"] == connections

        server.close()
        assert not broker.reachable()
        server.start()
        assert broker.waiting(["short"]) == 0
