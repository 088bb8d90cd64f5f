"""The tutorial and the demo, as a new user runs them."""

import os
import re
import shutil
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from app.cli import sample
from tests.harness.ports import spare_port
from tests.harness.servers import until
from tests.harness.service import WEARPLAN, Process, Service, environment

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()


@pytest.mark.skipif(
    not (shutil.which("curl") and shutil.which("bash")), reason="needs curl and bash"
)
def test_the_tutorial_ends_in_a_call_to_replace(tmp_path):
    stand_in = re.search(r"\$ python3 -c '(.*?)'\n```", TUTORIAL, re.S)[1]
    script, port = "".join(re.findall(r"```sh\n(.*?)```", TUTORIAL, re.S)), str(spare_port())
    path = {"PATH": f"{Path(WEARPLAN).parent}{os.pathsep}{os.environ['PATH']}", "no_proxy": "*"}

    with (
        Service(data_dir=tmp_path / "tutorial", callback_hosts="127.0.0.1", workers=1) as service,
        Process("python3", "-c", stand_in.replace("9000", port)) as cmms,
    ):
        script = script.replace("9000", port).replace("http://127.0.0.1:8000", service.url)
        printed = subprocess.check_output(
            ["bash", "-ec", script], cwd=tmp_path, env=environment() | path, text=True
        )
        until(lambda: '"action":"unknown"' in cmms.log)

        assert re.findall(r'"action":"(\w+)"', cmms.log) == ["replace", "unknown"]
    assert "urn:wearplan" not in printed
    assert re.findall(r"P-\d+,(\w+)", printed)[:6] == [
        *["replace"] * 3,
        "plan",
        "unknown",
        "continue",
    ]


def test_the_demo_has_pumps_in_every_need_on_a_later_start_too(tmp_path):
    def needs(service):
        until(lambda: "Ctrl-C" in service.log or "Traceback" in service.log, 300)
        assert "simulated" in service.log and "The worklist" in service.log
        items = service.client.get("/v1/decisions").json()["items"]
        return sorted((each["asset"], each["action"]) for each in items)

    with Service("--demo", data_dir=tmp_path) as service:
        first = needs(service)
        for tag in sample.TAGS:
            service.client.delete("/v1/assets", params={"asset": tag}).raise_for_status()
        for name, text in sample.files(datetime.now(UTC).date() - timedelta(weeks=7)).items():
            service.client.post(f"/v1/{name.removesuffix('.csv')}", content=text).raise_for_status()
    with Service("--demo", data_dir=tmp_path) as service:
        assert needs(service) == first

    assert {action for _, action in first} == {"failed", "replace", "plan", "unknown", "continue"}
    assert [path.name for path in tmp_path.iterdir()] == ["demo"]
