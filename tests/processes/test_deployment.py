"""The Compose file, without a Docker engine: its syntax, and its commands run as processes."""

import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from tests.harness.jobs import quick_cost, quick_job
from tests.harness.ports import spare_port
from tests.harness.servers import Listener, Missing, Redis, program, until
from tests.harness.service import WEARPLAN, Process, Service, environment, wearplan

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


@pytest.fixture
def compose():
    for command in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(command[0]) and subprocess.run([*command, "version"]).returncode == 0:
            return command
    raise Missing("Docker Compose is not installed")


@pytest.fixture
def redis():
    with closing(Redis()) as server:
        yield server


def test_the_compose_file_is_valid_and_has_no_default_secret(compose, tmp_path):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)

    def config():
        return subprocess.run([*compose, "config"], cwd=tmp_path, capture_output=True, text=True)

    assert "set POSTGRES_PASSWORD" in config().stderr
    (tmp_path / ".env").write_text("POSTGRES_PASSWORD=chosen\n")
    services = yaml.safe_load(config().stdout)["services"]
    services.pop("mosquitto", None)  # Some versions show it without its profile.
    assert services.keys() == {"api", "worker", "redis", "postgres"}
    assert all("healthcheck" in service for service in services.values())
    assert [name for name, service in services.items() if "ports" in service] == ["api"]


def test_the_compose_files_commands_serve_and_solve(postgres, redis):
    # As Compose would pass them with nothing in .env: the unset ones are empty.
    settings = {
        name.removeprefix("WEARPLAN_").lower(): re.sub(r"\$\{\w+:-(.*)\}", r"\1", value)
        for name, value in SERVICES["api"]["environment"].items()
        if name.startswith("WEARPLAN_")
    } | {"database_url": postgres.new_database(), "broker_url": redis.url}
    key = wearplan("keys", "create", "first", **settings).stdout.strip()

    def healthy(name, api):
        programs = {"python": sys.executable, "wearplan": WEARPLAN}
        _, command, *arguments = SERVICES[name]["healthcheck"]["test"]
        arguments = [each.replace("http://127.0.0.1:8000", api.url) for each in arguments]
        return subprocess.call([programs[command], *arguments], env=environment(**settings)) == 0

    # The same command, but on loopback and a spare port.
    assert SERVICES["api"]["command"][:3] == ["wearplan", "serve", "--host"]
    with (
        Service("--host", "127.0.0.1", **settings) as api,
        Process(WEARPLAN, *SERVICES["worker"]["command"][1:], **settings | {"workers": 1}),
    ):
        api.client.headers["Authorization"] = f"Bearer {key}"
        assert api.solve(quick_job())["result"]["expected_cost"] == pytest.approx(quick_cost())
        assert api.children() == []
        assert healthy("api", api)
        assert healthy("worker", api)
        redis.close()
        assert not healthy("worker", api)


def test_the_images_database_is_in_a_volume():
    dockerfile = (ROOT / "Dockerfile").read_text()

    [folder] = re.findall(r"WEARPLAN_DATA_DIR=(\S+)", dockerfile)
    assert f"\nVOLUME {folder}\n" in dockerfile


def test_the_optional_broker_takes_only_its_user(tmp_path):
    broker, port = SERVICES["mosquitto"], spare_port()
    *shell, script = broker["command"]
    script = script.replace("$$", "$").replace("/mosquitto/data", str(tmp_path))
    script = script.replace("listener 1883", f"listener {port} 127.0.0.1' 'user root")
    script = script.replace("chown", "true").replace(
        "exec mosquitto", f"exec {program('mosquitto')}"
    )

    assert broker["profiles"] == ["mqtt"]
    assert (
        "MQTT_PASSWORD" in subprocess.run([*shell, script], capture_output=True, text=True).stdout
    )
    with closing(Listener(port, "env", "MQTT_PASSWORD=a b@c", *shell, script)):
        for password, words in (("wrong", "refused the connection"), ("a%20b%40c", '"connected"')):
            feed = {"mqtt_url": f"mqtt://wearplan:{password}@127.0.0.1:{port}", "mqtt_topics": "#"}
            with Service(data_dir=tmp_path / "data", workers=0, **feed) as api:
                until(lambda words=words: words in api.client.get("/v1/feed").text)
