"""For each finding of data quality, the filled-in forms that mend it."""

from typing import NamedTuple

from app.history.quality import QualityFinding
from app.web.record_forms import typed_time
from app.web.templating import link


class Remedy(NamedTuple):
    """A button, and the form that it opens."""

    label: str
    address: str
    scope: str = "ingest"
    """What a key needs in order to send that form."""


def remedies(finding: QualityFinding) -> list[Remedy]:
    """The forms that may mend a finding, the likeliest first."""
    tag, name = finding.asset, finding.asset_type
    time = finding.time.isoformat() if finding.time else None

    def event(label: str, event_type: str) -> Remedy:
        return Remedy(label, link("/asset/event", tag=tag, type=event_type, time=time))

    def correct(label: str, holds: str) -> Remedy:
        return Remedy(label, link("/asset/correct", tag=tag, time=time, holds=holds))

    def settings(label: str, **filled: str) -> Remedy:
        return Remedy(label, link("/asset-type", name=name, **filled))

    installation = event("Record the installation", "installed")
    meter_at_start = Remedy(
        "Give the meter at installation",
        link("/asset/event", tag=tag, type="installed", renewed_by=time),
    )
    read_meter = Remedy("Record the meter", link("/asset/reading", tag=tag))
    value = correct("Correct or remove the value", "readings")
    repeat = correct("Remove the repeat", "events")
    load = Remedy("Import what is missing", "/import")
    logged_from = typed_time(finding.time, date_only=True) if finding.time else None
    fit = link("/policies/new", asset_type=name, observed_from=logged_from)
    give_age = correct("Give the age", "events")
    return {
        "no_type": [Remedy("Give it a type", link("/asset", tag=tag) + "#type")],
        "no_age_unit": [settings("Give the unit")],
        "no_installation": [installation],
        "too_old": [
            correct("Correct the date", "events"),
            Remedy("Record a later replacement", link("/asset/event", tag=tag, type="replaced")),
        ],
        "forgotten": [
            Remedy("Record its retirement", link("/asset/event", tag=tag, type="retired")),
            load,
        ],
        "log_lapsed": [load],
        "no_age": [meter_at_start, read_meter],
        "meter_fell": [
            event("Record a change of meter", "meter_changed"),
            event("Record a replacement", "replaced"),
            value,
        ],
        "no_unit": [installation, correct("Correct or remove the record", "events")],
        "no_meter_value": [read_meter],
        "meter_silent": [read_meter],
        "failure_in_silence": [give_age],
        "age_estimated": [give_age],
        "meter_blip": [value],
        "bad_value": [value],
        "meter_ran_on": [meter_at_start],
        "mixed_ages": [settings("Use these ages as the meter", age_source="meter"), value],
        "repeated_failure": [repeat],
        "repeated_replacement": [repeat],
        "no_removal": [
            event("It had failed", "failed_replaced"),
            event("It was replaced as planned", "replaced"),
        ],
        "failure_without_age": [give_age],
        "late_failures": [Remedy("Fit from that day on", fit, "solve"), load],
        "future": [correct("Correct the date", "events")],
        "gap": [load],
        "silent": [load, Remedy("Record a reading", read_meter.address)],
        "running_total": [settings("They give each unit's own age", age_source="meter")],
        "entered_late": [installation],
        "merged": [correct("Correct the failure", "events")],
    }[finding.code]
