"""`wearplan serve --demo`: a tour through the API, on a database of its own."""

from typing import Any

import httpx

from app.settings import Settings
from app.solvers.registry import KINDS
from app.terminal import out, print_result


def demo_settings(settings: Settings) -> Settings:
    """The same service on separate data, whatever database and broker are set."""
    apart = {"data_dir": settings.data_dir / "demo", "database_url": None, "broker_url": None}
    quiet = {} if "log_level" in settings.model_fields_set else {"log_level": "warning"}
    return settings.model_copy(update=apart | quiet)


def _solve(client: httpx.Client, body: dict[str, Any]) -> dict[str, Any]:
    job: dict[str, Any] = client.post("/v1/jobs", json=body).raise_for_status().json()
    while job["status"] in ("queued", "running"):
        job = client.get(f"/v1/jobs/{job['id']}?wait=30").raise_for_status().json()
    if job["status"] != "succeeded":
        raise RuntimeError(f"The example job {job['status']}: {job['error']}")
    return job


def run_demo(address: str) -> None:
    kind = KINDS["control_limits"]
    out.print("Solving an example. The first start compiles the solvers, which takes a while.\n")
    with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
        job = _solve(client, kind.example_job())
    print_result(kind.method(None).result.model_validate(job["result"]))
