"""`wearplan serve --demo`: a tour through the API, on a database of its own."""

from typing import Any

import httpx

from app.cli import sample
from app.cli.terminal import out, print_table, print_warnings
from app.core.settings import Settings
from app.solvers.registry import KINDS

_PLANNED = "P-121"
_PLAN_COLUMNS = (
    "time",
    "control_limit",
    "replacement_probability",
    "expected_failures",
    "expected_cost",
)


def demo_settings(settings: Settings) -> Settings:
    """The same service on separate data, whatever database and broker are set."""
    apart = {"data_dir": settings.data_dir / "demo", "database_url": None, "broker_url": None}
    quiet = {} if "log_level" in settings.model_fields_set else {"log_level": "warning"}
    return settings.model_copy(update=apart | quiet)


class _Tour:
    """The demo's calls to the API."""

    def __init__(self, client: httpx.Client) -> None:
        self._client = client

    def call(self, method: str, path: str, **request: Any) -> Any:
        reply = self._client.request(method, f"/v1/{path}", **request)
        if reply.is_error:
            raise RuntimeError(f"The demo's {method} /v1/{path} was refused: {reply.text}")
        return reply.json() if reply.content else None

    def load(self) -> None:
        """Load the sample plant afresh, so that its records end today. Other assets stay."""
        for tag in sample.TAGS:
            self._client.delete("/v1/assets", params={"asset": tag})
        for name, text in sample.files().items():
            self.call("POST", name.removesuffix(".csv"), content=text)
        for name in sample.TYPES:
            self.call("PATCH", "asset-types", json={"name": name, "age_unit": "days"})
        for place in sample.register():
            self.call("PATCH", "assets", json=place)

    def submit(self, kind: str, definition: dict[str, Any]) -> str:
        return str(self.call("POST", "jobs", json={"kind": kind, "definition": definition})["id"])

    def result(self, job_id: str) -> Any:
        """Wait for a job, and return its result."""
        while True:
            job = self.call("GET", f"jobs/{job_id}", params={"wait": 30})
            if job["finished_at"]:
                break
        if job["status"] != "succeeded":
            raise RuntimeError(f"The demo's job {job['status']}: {job['error']}")
        return job["result"]

    def put_in_force(self, job_id: str, asset_type: str) -> None:
        """Print a job's summary, and make its result a type's policy."""
        out.print(f"{asset_type.capitalize()}s: {self.result(job_id)['summary']}\n")
        policy = {"asset_type": asset_type, "job_id": job_id, "lead_time": sample.LEAD_TIME}
        self.call("POST", "policies", json=policy)


def run_demo(address: str) -> None:
    """Load the sample plant into the service at `address`, fit it, and print what to do."""
    out.print(
        "Loading a sample plant. It is simulated: none of its records is real.\n"
        "The first start compiles the solvers, which takes a while.\n"
    )
    with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
        tour = _Tour(client)
        tour.load()
        fit = tour.submit("hazard_fit", sample.FIT)
        threshold = tour.submit("degradation_threshold", sample.THRESHOLD)
        tour.put_in_force(fit, sample.FIT["asset_type"])
        half_year = {"fit": fit, "asset": _PLANNED, "horizon": 13 * sample.INTERVAL}
        plan = tour.submit("control_limits", half_year | {"costs": sample.FIT["costs"]})
        tour.put_in_force(threshold, sample.THRESHOLD["asset_type"])
        limits = KINDS["control_limits"].method(None).result.model_validate(tour.result(plan))
        worklist = tour.call("GET", "decisions", params={"limit": 1000})["items"]
        jobs = tour.submit("forecast", sample.FORECAST), tour.submit("work_plan", sample.WORK_PLAN)
        forecast, work_plan = (tour.result(job)["summary"] for job in jobs)

    out.print(f"The plan for {_PLANNED} over the next half year, in days", style="bold")
    out.print(limits.summary)
    table = limits.table()
    shown = [table.columns.index(name) for name in _PLAN_COLUMNS]
    print_table(_PLAN_COLUMNS, [[row[place] for place in shown] for row in table.rows])
    print_warnings(limits.warnings)
    out.print("The worklist", style="bold")
    rows = []
    for decision in worklist:
        if decision["action"] != "continue":
            due_date = decision["due_at"][:10] if decision["due_at"] else None
            rows.append((decision["asset"], decision["action"], due_date, decision["reason"]))
    print_table(["asset", "action", "due", "reason"], rows)
    out.print(f"The other {len(worklist) - len(rows)} may continue.\n")
    out.print(f"The next year, at {address}/forecast", style="bold")
    out.print(f"{forecast}\n")
    out.print(f"The next 13 weeks, with a planned stop, at {address}/plan", style="bold")
    out.print(f"{work_plan}\n")
