"""The OpenAPI document against the running service."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from app.solvers.registry import KINDS
from tests.harness.service import Service

BIN = Path(sys.executable).parent

USE_THE_CLIENT = """
import json, sys
from wearplan_client import Client, models
from wearplan_client.api.jobs import get_job, submit_job

client = Client(sys.argv[1], httpx_args={"trust_env": False})
for name, body in json.load(sys.stdin).items():
    job = submit_job.sync(client=client, body=getattr(models, f"{name}Request").from_dict(body))
    while job.finished_at is None:
        job = get_job.sync(job.id, client=client, wait=30)
    assert type(job).__name__ == f"{name}Job", (name, type(job))
    assert type(job.result).__name__.endswith("Result"), (name, job.error, type(job.result))
    assert not job.result.additional_properties, name
    print(job.result.summary)
"""


def end_long_polls(service, run):
    """Cancel the jobs if no request ends for a while: no worker would end a wait for one."""
    logged = len(service.log)
    if wait([run], timeout=2).not_done and len(service.log) == logged:
        for job in service.client.get("/v1/jobs?status=queued&limit=1000").json()["items"]:
            service.client.post(f"/v1/jobs/{job['id']}/cancel")


def test_schemathesis_finds_no_server_error_and_no_reply_off_its_schema(database_url, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    arguments = ["--checks", f"{checks},response_schema_conformance", "--seed", "1"]
    arguments += ["--max-examples", "12", "--phases", "examples,fuzzing"]
    arguments += ["--suppress-health-check", "all", "--request-timeout", "120"]

    # No host is allowed callbacks, so the URLs that it makes up are refused.
    with Service(database_url=database_url, workers=0) as service:
        command = [BIN / "schemathesis", "run", f"{service.url}/openapi.json", *arguments]
        with ThreadPoolExecutor() as threads:
            run = threads.submit(
                subprocess.run, command, cwd=tmp_path, capture_output=True, text=True
            )
            while not run.done():
                end_long_polls(service, run)

    assert run.result().returncode == 0, run.result().stdout[-8000:]


def test_a_generated_client_submits_each_example_and_reads_its_typed_result(tmp_path):
    examples = {
        f"{kind.name}_{method.name}".title().replace("_", ""): kind.example_job(method.name)
        for kind in KINDS.values()
        for method in kind.methods
    }
    (tmp_path / "config.yml").write_text("post_hooks: []")

    with Service(data_dir=tmp_path) as service:
        (tmp_path / "openapi.json").write_bytes(service.client.get("/openapi.json").content)
        generate = [
            "generate",
            "--path",
            "openapi.json",
            "--config",
            "config.yml",
            "--meta",
            "none",
        ]
        command = [BIN / "openapi-python-client", *generate, "--fail-on-warning"]
        subprocess.run(command, cwd=tmp_path, check=True)
        command = [sys.executable, "-c", USE_THE_CLIENT, service.url]
        printed = subprocess.check_output(
            command, cwd=tmp_path, input=json.dumps(examples).encode()
        )

    assert len(printed.splitlines()) == len(examples)
