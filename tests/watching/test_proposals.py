import pytest

from app.jobs.running import run_job
from app.watching.service import keep_watch
from tests.harness.plant import WEAR, on_sqlite
from tests.harness.servers import until
from tests.harness.wearing import FIT, Wearing

pytestmark = pytest.mark.slow


class Watched:
    """A plant with a policy that was fitted to its first failures."""

    def __init__(self, plant, clock, failures=60, through="hazard_fit", **settings):
        self.plant, self.clock, self.truth = plant, clock, Wearing(seed=1, assets=20)
        plant.pumps(**settings)
        self.run(failures=failures)
        job = plant.solve("hazard_fit", FIT, method="likelihood")
        if through == "long_run_limit":
            job = plant.solve(through, {"fit": job["id"], "costs": FIT["costs"]})
        self.policy = plant.enforce(job, lead_time=35)

    def run(self, **until):
        records = self.truth.run(**until)
        self.clock.day = self.truth.day
        records.post(self.plant)

    def watch(self):
        return self.plant.send("GET", f"policies/{self.policy['id']}/watch")

    def refitted(self):
        """Take the service's rounds, and a worker's part, until a refit has ended."""

        def ended():
            self.clock.day += 0.01  # The service's own round may have looked before the records.
            keep_watch(self.plant.api.context)
            for job in self.plant.items("jobs", status="queued"):
                run_job(self.plant.api.context, job["id"])
            return self.watch()["refit"]["outcome"]

        return until(ended)


def test_a_drift_is_told_and_refitted_and_goes_in_force_only_once_accepted(plant, clock, receiver):
    plant.post("webhooks", {"url": receiver.url, "events": ["policy.drifted", "proposal.changed"]})
    watched = Watched(plant, clock, refit_every="P3000D")
    watched.truth.factor = 3
    watched.run(failures=45)

    assert watched.refitted() == "It was proposed."

    [proposal], shift = plant.items("proposals"), watched.watch()["failures"]["shift"]
    assert plant.items("proposals", asset_type=proposal["asset_type"].upper()) == [proposal]
    assert (proposal["cause"], proposal["status"], shift["direction"]) == (
        "drift",
        "pending",
        "more",
    )
    assert plant.items("policies") == [watched.policy]
    [model] = plant.items("models", job_id=proposal["job_id"])
    assert model["records"]["observed_from"] == shift["began_at"]
    path = f"proposals/{proposal['id']}"
    foreseen = plant.send("GET", f"{path}/preview")["actions_after"]

    answers = [plant.send("PATCH", path, {"status": "accepted"}) for _ in range(2)]

    [policy] = plant.items("policies", in_force=True)
    assert answers[0] == answers[1]
    assert (policy["id"], policy["lead_time"]) == (answers[0]["new_policy_id"], 35)
    assert foreseen == {name: len(plant.items("decisions", action=name)) for name in foreseen}
    assert plant.client.patch(f"/v1/{path}", json={"status": "rejected"}).status_code == 409
    until(lambda: len(receiver.calls) == 3)
    assert {each.data.get("status") for each in receiver.calls} == {None, "pending", "accepted"}


@on_sqlite
def test_a_steady_plant_is_refitted_on_schedule_and_nothing_is_proposed(plant, clock):
    watched = Watched(plant, clock, failures=100)
    watched.run(days=20)
    keep_watch(plant.api.context)
    assert len(plant.items("jobs")) == 1
    watched.run(days=200)

    assert watched.refitted().startswith("The new model is not clearly better.")

    clock.day += 100  # With no new record there is nothing to fit.
    keep_watch(plant.api.context)
    assert (len(plant.items("jobs")), plant.items("proposals")) == (2, [])


@on_sqlite
def test_a_type_that_opts_in_takes_the_refit_of_a_policy_made_in_two_jobs(plant, clock):
    watched = Watched(plant, clock, through="long_run_limit", accept_proposals=True)
    watched.truth.offset = 4  # The sensors have been moved.
    watched.run(days=60)
    assert watched.watch()["signals"][0]["has_left"]

    watched.refitted()

    [proposal], [policy] = plant.items("proposals"), plant.items("policies", in_force=True)
    assert (proposal["status"], proposal["new_policy_id"]) == ("accepted", policy["id"])
    assert policy["kind"] == "long_run_limit"
    assert policy["fit"] != watched.policy["fit"]
    assert plant.items("audit", subject=policy["id"])[0]["via"] == "service"


@on_sqlite
def test_a_refit_of_the_plant_starts_one_job_for_each_policy_that_was_fitted(plant, clock):
    watched = Watched(plant, clock, failures=20, refit_every=0)
    [asset, *_] = plant.items("assets")
    typed_in = plant.solve(
        "long_run_limit", {name: WEAR[name] for name in ("age_unit", "hazard", "costs")}
    )
    plant.post("policies", {"asset": asset["asset"], "job_id": typed_in["id"], "lead_time": 9})

    first, again = (plant.post("policies/refit", None)["items"] for _ in range(2))

    assert first == again
    assert [(each["asset"], each["running"]) for each in first] == [
        (asset["asset"], False),
        (None, True),
    ]
    assert [job["id"] for job in plant.items("jobs", status="queued")] == [first[1]["job_id"]]
    assert watched.refitted().startswith("The new model is not clearly better.")


@on_sqlite
def test_a_model_from_few_failures_gives_way_to_a_better_and_a_proposal_lapses(plant, clock):
    watched = Watched(plant, clock, failures=6, refit_every=0)
    watched.run(failures=150)
    keep_watch(plant.api.context)
    assert len(plant.items("jobs")) == 1

    replies = [plant.post(f"policies/{watched.policy['id']}/refit", None) for _ in range(2)]
    assert watched.refitted() == "It was proposed."
    plant.send("DELETE", f"policies/{watched.policy['id']}")

    [proposal] = plant.items("proposals")
    assert (replies[0], proposal["status"]) == (replies[1], "lapsed")
    reply = plant.client.patch(f"/v1/proposals/{proposal['id']}", json={"status": "accepted"})
    assert reply.status_code == 409
