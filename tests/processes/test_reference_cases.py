"""Every reference case, and every example of the docs page, over HTTP and through real workers."""

import psutil
import pytest
from jsonschema_rs import Draft202012Validator

from app.solvers.registry import KINDS
from tests.harness.service import Service
from tests.reference import assert_meets, cases, job_body


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(data_dir=tmp_path_factory.mktemp("data")) as service:
        yield service


@pytest.mark.parametrize("case", cases())
def test_the_case_holds(service, case):
    assert_meets(case, service.solve(job_body(case))["result"])


def test_each_documented_example_runs_and_matches_its_schemas(service):
    document = service.client.get("/openapi.json").json()
    request, job = (
        Draft202012Validator({"$ref": f"#/components/schemas/{name}", **document})
        for name in ("JobRequest", "Job")
    )
    content = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]
    examples = content["application/json"]["examples"].values()
    assert len(examples) == sum(len(kind.methods) for kind in KINDS.values())

    for example in examples:
        request.validate(example["value"])
        finished = service.solve(example["value"])
        job.validate(finished)
        assert service.client.get(f"/v1/jobs/{finished['id']}/schedule.csv").text.count("\n") > 1


def test_the_api_process_never_loads_numba(service):
    service.solve(KINDS["hazard_fit"].example_job())

    maps = psutil.Process(service.process.pid).memory_maps()

    assert not [each.path for each in maps if "llvmlite" in each.path]
