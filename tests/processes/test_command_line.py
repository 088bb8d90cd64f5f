import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.harness.jobs import quick_cost, quick_job
from tests.harness.service import WEARPLAN, Service, environment, wearplan

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_solve_prints_a_table_or_json():
    result = json.loads(wearplan("solve", EXAMPLES / "pump.json", "--json").stdout)

    shown = wearplan("solve", EXAMPLES / "pump.json").stdout

    assert result["summary"] in " ".join(shown.split())
    assert f"{result['control_limits'][3]:.4g}" in shown


def test_an_example_can_be_piped_into_solve():
    body = wearplan("example", "long_run_limit").stdout

    assert json.loads(wearplan("solve", "-", "--json", stdin=body).stdout)["cost_rate"] > 0


@pytest.mark.parametrize(
    ("arguments", "more", "words"),
    [
        (["solve", "-"], {"stdin": json.dumps(quick_job(method="db"))}, 'no method "db"'),
        (["solve", "-"], {"stdin": '{"kind": '}, "cut off"),
        (["solve", "-"], {"stdin": '{"instance_id": "x"}'}, "need the service"),
        (["migrate"], {"workers": "many"}, "WEARPLAN_WORKERS"),
        (["migrate"], {"broker_url": "redis://127.0.0.1:9"}, "needs a PostgreSQL"),
        (["worker"], {}, "WEARPLAN_BROKER_URL"),
        (["serve", "--host", "0.0.0.0", "--port", "0"], {}, "wearplan keys create"),
        (["keys", "create", "--scope", "write"], {}, "ingest"),
        (["keys", "revoke", "key_1"], {}, "no key"),
    ],
)
def test_a_mistake_gets_one_plain_message(tmp_path, arguments, more, words):
    run = wearplan(*arguments, data_dir=tmp_path, **more)

    assert (run.returncode, run.stdout) == (1, "")
    assert words in run.stderr
    assert "Traceback" not in run.stderr


def test_a_key_made_beside_a_running_service_takes_effect_at_once(tmp_path):
    with Service(data_dir=tmp_path, workers=1) as service:
        made = wearplan("keys", "create", "[red]cmms", "--scope", "read,solve", data_dir=tmp_path)
        assert service.client.get("/v1/jobs").status_code == 401

        service.client.headers["Authorization"] = f"Bearer {made.stdout.strip()}"
        assert service.solve(quick_job())["result"]["expected_cost"] == pytest.approx(quick_cost())

        listed = wearplan("keys", "list", data_dir=tmp_path).stdout
        assert "[red]cmms" in listed
        wearplan("keys", "revoke", re.search(r"key_\w+", listed)[0], data_dir=tmp_path)
        assert service.client.get("/v1/jobs").status_code == 401
        taken = wearplan("serve", "--port", service.url.split(":")[-1], data_dir=tmp_path)
        assert "--port" in taken.stderr


def test_a_report_spares_its_input_and_is_written_although_nobody_reads_the_output(tmp_path):
    body, report = tmp_path / "pump.json", tmp_path / "pump.html"
    body.write_text(text := json.dumps(quick_job() | {"name": "Feed pump"}))
    reading, writing = os.pipe()
    os.close(reading)

    refused = wearplan("solve", body, "--report", tmp_path / ".." / tmp_path.name / body.name)
    command = [WEARPLAN, "solve", body, "--report", report]
    subprocess.run(command, env=environment(), stdout=writing, timeout=300, check=False)
    os.close(writing)

    assert "overwrite its own input" in refused.stderr and body.read_text() == text
    assert "<h1>Feed pump</h1>" in report.read_text(encoding="utf-8")
