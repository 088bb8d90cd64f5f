"""The words that plants' files use in cells and in headers, whichever system wrote them.

They are compared by `names.key`, so case, spaces and punctuation do not matter here.
"""

import re

from app.core.names import key
from app.files.options import OrderState

_UNIT = re.compile(r"[(\[]([^(\[]*)[)\]]\s*$")


def keys(words: str) -> tuple[str, ...]:
    """The keys of words that commas keep apart."""
    return tuple(key(word) for word in words.split(",") if word.strip())


def header_key(header: str) -> str:
    """A header's key without its unit in brackets."""
    return key(_UNIT.sub("", header[:200]))


def header_unit(header: str) -> str:
    """What a header has in brackets at its end, if anything."""
    unit = _UNIT.search(header[:200])
    return unit[1].strip() if unit else ""


def statuses(**states: str) -> dict[str, OrderState]:
    """Each word's key and its meaning, given the words for each meaning."""
    meanings: tuple[OrderState, ...] = ("finished", "unfinished", "cancelled", "deleted")
    return {word: state for state in meanings for word in keys(states.get(state, ""))}


# In cells.

YES = keys("x, y, yes, true, 1, ja, j, wahr")
NO = ("", *keys("n, no, false, 0, nein, falsch"))
NO_VALUE_SIGNS = ("", "-", "--", "---", "\u2013", "\u2014", "?", "\\N")
NO_VALUE_WORDS = keys(
    "NaN, NaT, N/A, null, none, nil, missing, unavailable, not available, unknown, undefined, "
    "#VALUE!, #DIV/0!, #REF!, #NUM!, #NAME?, #NV, #WERT!"
)
STATE_WORDS = keys(
    "I/O Timeout, Bad Input, Shutdown, Pt Created, Calc Failed, No Data, Bad, Comm Fail, "
    "Configure, Intf Shut, Scan Off, Not Connect, Out of Serv, Over Range, Under Range, "
    "Arc Off-line, Calc Off, Unit Down, No Result, No Sample, Bad Total, Failed, Error"
)
WITHDRAWN = statuses(
    cancelled="cancelled, canceled, void, voided, rejected, storniert, CAN, NCMP",
    deleted="deleted, gelöscht, DLFL, DLT, LÖVM, LÖKZ",
)
STATUSES = WITHDRAWN | statuses(
    finished="finished, complete, completed, closed, done, technically completed, abgeschlossen, "
    "erledigt, COMP, CLOSE, HISTEDIT, TECO, CLSD, TABG, ABGS",
    unfinished="unfinished, open, planned, scheduled, in progress, on hold, released, offen, CRTD, "
    "REL, EROF, FREI, WAPPR, APPR, WSCH, WMATL, WPCOND, INPRG",
)
MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january januar",
            "february februar",
            "march märz mrz",
            "april",
            "may mai",
            "june juni",
            "july juli",
            "august",
            "september sept",
            "october oktober",
            "november",
            "december dezember",
        ),
        1,
    )
    for full in names.split()
    for name in (full, full[:3])
}
LIFE_FAILED = keys("fail, failed, failure, f, exact, event, dead, broken, ausfall")
LIFE_SURVIVED = keys(
    "censored, right, right censored, suspended, suspension, s, survived, running, in service, "
    "working, alive, ok, end"
)
LIFE_FOUND_FAILED = keys("left, left censored, interval, interval censored")

# In headers.

# In a wide file these are never signals, unless `tags` names them.
REMARK_HEADERS = keys(
    "comment, comments, note, notes, remark, remarks, description, unit, units, uom, id, index, "
    "row, unnamed 0"
)
# Nor are these, over whole numbers: they number something.
NUMBERING_HEADER = re.compile(
    "(route|round|order|workorder|wo|serial|batch|lot|sample|line|record|row|item|shift|seq|"
    "sequence|job|ticket|document|reading|report|sensor|operator|device|site|unit)"
    "(no|nr|num|number|id)"
)
METER_HEADER = re.compile(
    "(total|engine|machine)?((running|run|operating|operation|service|engine|poweron)(hours|hrs)|"
    "hours?meter(reading)?|hoursrun|runtime|odometer|mileage|smu|betriebsstunden|smart9raw)"
)
STATUS_HEADER = re.compile("status|state$")
# A mark under one of these says that the row does not count.
VOIDING_HEADER = re.compile(
    "(is)?(cancel+ed|cancel|void|voided|deleted|deletionflag|reversed|invalid|duplicate|task|"
    "subtask|storniert|storno)(flag)?"
)
FAILURE_HEADERS = keys("failure, failed, is failure, breakdown, machine failure")
VALUE_HEADERS = keys("value, reading, measurement")
# Rows that differ under one of these are about different things.
PLACE_HEADERS = keys("site, site id, plant, component")
SERIES_HEADERS = PLACE_HEADERS + keys(
    "position, direction, axis, channel, phase, field, name, path, summary, statistic, aggregate, "
    "measurement, measuring point, meter, meter name, sensor id, sensor name, characteristic, "
    "unit, units, uom, CharactstcUnit, RECDU, UnitsAbbreviation"
)
AGE_UNITS = {
    word: unit
    for unit, words in {
        "hours": "hours, hour, h, hr, hrs, running hours, operating hours",
        "minutes": "minutes, min, mins",
        "days": "days, day, d",
        "weeks": "weeks",
        "months": "months",
        "years": "years, year",
        "cycles": "cycles, cycle",
        "kilocycles": "kilocycles",
        "megacycles": "megacycles",
        "miles": "miles",
        "kilometres": "kilometres, kilometers, km",
    }.items()
    for word in keys(words)
}
