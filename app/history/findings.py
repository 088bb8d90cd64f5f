"""What can be amiss in the records, and the remedy for each."""

from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "note"]


class Finding(NamedTuple):
    """Something in an asset's records that does not add up, or was read in a certain way."""

    code: str
    """One of `FINDINGS`."""
    time: int
    shown_at: int | None = None
    """For a meter's value: the time of the later value that showed it to be wrong."""
    what: str = ""
    """For a meter's value: what it did, such as "falls from 800 to 0"."""


FINDINGS: dict[str, tuple[Severity, str]] = {
    "no_type": ("error", "The asset has no type, so no fit or policy covers it. Give it one."),
    "no_age_unit": ("error", "The type has no `age_unit`, which a policy needs. Give it one."),
    "no_installation": (
        "error",
        "There are readings or failures with no installation before them. That unit's age is "
        "unknown, so its life is left out. Post its `installed` event.",
    ),
    "too_old": (
        "error",
        "The unit that was put in on this date would be far older than any other has got, so its "
        "life is left out. Correct the date, or post the replacement that was not logged.",
    ),
    "forgotten": (
        "error",
        "The unit that was put in on this date has no event for twice as long as any other has "
        "lasted, so its life is left out. Post its retirement, dated when it stopped, or the "
        "missing replacements.",
    ),
    "log_lapsed": (
        "error",
        "From this time on, no failure or replacement was logged for far too long to be chance, so "
        "a fit ends each life here. Load what is missing. If nothing is, give the fit "
        "`observed_until`.",
    ),
    "no_age": (
        "error",
        "Age is read from a meter, but this unit's records give no value to count from or to, so "
        "its life is left out. Post the meter's values, at the installation too.",
    ),
    "meter_fell": (
        "error",
        "The meter fell and did not come back. The unit's age is unknown from then on: a fit ends "
        "its life there, and counts no later failure. Post the replacement or the "
        "`meter_changed` event, or correct the value.",
    ),
    "no_unit": (
        "error",
        "There is an event or a reading after the asset was retired. Post `installed` if it has "
        "a new unit.",
    ),
    "no_meter_value": (
        "error",
        "The type ages by a meter, which has not been read for the unit in service, so its age "
        "is unknown. Post a value.",
    ),
    "meter_silent": (
        "error",
        "The meter has not been read for far longer than usual, so the age is unknown. Check its "
        "feed or, if the unit stands idle, post the same value again.",
    ),
    "failure_in_silence": (
        "error",
        "A failure carries no `age`, and the meter had long gone unread. A fit ends the life at "
        "the last value, and cannot count the failure. Post it again with the age.",
    ),
    "age_estimated": (
        "warning",
        "A unit was replaced while the meter long went unread, so the use in that time is shared "
        "evenly between the old unit and the new. Post the event again with its `age`.",
    ),
    "meter_blip": (
        "warning",
        "A value of the meter contradicts those around it, and is set aside. Correct or delete it.",
    ),
    "bad_value": (
        "warning",
        "A signal's value is an error code, out of its valid range, or a jump that the next value "
        "does not bear out. It is set aside. Correct or delete it.",
    ),
    "meter_ran_on": (
        "warning",
        "This meter seems to have run on through a replacement, though the type's meters restart. "
        "It is read as the new unit's age. If it ran on, post `installed` with its value then.",
    ),
    "mixed_ages": (
        "warning",
        "A record carries an age, which is set aside: the type ages by the calendar, or by "
        "another signal. If these ages are the meter, say so in the type's settings.",
    ),
    "repeated_failure": (
        "warning",
        "Two failures lie within `merge_within`, and both count. Delete one that is a repeat.",
    ),
    "repeated_replacement": (
        "warning",
        "A unit was replaced within `merge_within` of its start. Delete one of the two events if "
        "the work was logged twice.",
    ),
    "no_removal": (
        "warning",
        "A unit was installed with no end logged for the one before, which counts as a planned "
        "removal. Post `failed_replaced` if it failed.",
    ),
    "failure_without_age": (
        "warning",
        "A failure carries no `age`, so its life ends at the meter's last value. Post it again "
        "with the age.",
    ),
    "late_failures": (
        "warning",
        "The first failure comes long after the other records begin. If failures were not being "
        "logged until then, give `observed_from`, or the units will look better than they are.",
    ),
    "future": (
        "warning",
        "A record is dated in the future, and counts only from then. Check the time zone and the "
        "order of dates.",
    ),
    "gap": (
        "warning",
        "A signal has no value for ten times its usual spacing. Load what is missing.",
    ),
    "silent": (
        "warning",
        "A signal has stopped, while other records of the type go on. Check its feed.",
    ),
    "running_total": (
        "note",
        "The type's meters run on through replacements, so they are read as running totals. If "
        "they give each unit's own age, set the type's `age_source` to `meter`.",
    ),
    "entered_late": (
        "note",
        "A unit has readings or events with no installation. Its meter is taken as its own age, "
        "and it is watched from the first value.",
    ),
    "merged": (
        "note",
        "A failure and its replacement were logged twice, as two events, and count as one "
        "`failed_replaced`.",
    ),
}
