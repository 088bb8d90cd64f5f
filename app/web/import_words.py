"""What the import page calls the options of a file, in its fields and in the reader's messages."""

import re

from app.files.records import Contents

SIGNAL_COLUMN, UNREAD = "signal_column", "unread"

CONTENTS = {
    "events": "Events or work orders",
    "readings": "Readings",
    "lives": "Past lives, by age with no dates",
    "assets": "An asset register",
}
_ROLES = {
    "asset": "Asset",
    "asset_type": "Asset type",
    "asset+asset_type": "Asset, and its type too",
    "time": "Date",
    "time_of_day": "Time of day",
    "age": "Age or meter",
    "type": "What happened",
    "status": "Order's status",
    "breakdown": "Mark of a breakdown",
    "failure_time": "Date of the failure",
    "planned_time": "Planned date",
    "start_time": "Start of the work",
    "start_time_of_day": "Time of its start",
    "age_before": "Old meter's last value",
    "date_only": "Mark: only the day is known",
    "mode": "Failure mode",
    "found_at_inspection": "Mark: found at an inspection",
    "work_order": "Order's number",
    "signal": "Signal's name",
    "value": "Value",
    "other_value": "Value",
    "entry_age": "Age when first watched",
    "failed_after": "Age when last seen working",
    "count": "Count of units",
    "parent": "Parent machine",
    "location": "Functional location",
    "leave_out": "Mark: skip the row",
    SIGNAL_COLUMN: "A signal",
    UNREAD: "Do not read",
}
FIELDS = {
    "holds": ("The file holds", ""),
    "constants.asset_type": ("Asset type", "For every asset in the file."),
    "asset": ("The one asset", "For a file that names none."),
    "constants.type": ("What happened in every row", "For a file with no column for that."),
    "constants.signal": ("The one signal", "For a file that does not name it."),
    "timezone": ("Time zone", "Of times with no offset, such as Europe/Berlin."),
    "date_order": ("Order of dates", "Whether 03/04/2024 is in April or in March."),
    "decimal": ("Decimal mark", ""),
    "quality": ("Quality codes", "The system that wrote them."),
    "ages": ("Ages of a renewed unit", ""),
    "repeats": ("Several values for one time", "Which to keep, where the file has several."),
    "on_conflict": ("If another value is stored", ""),
    "sheet": ("Sheet", "In a workbook with several tables."),
    "encoding": ("Encoding", "Such as windows-1251, if names look wrong."),
}
"""Each single option's label and help, in the page's order."""
MAPS = {
    "types": "What each code means",
    "statuses": "What each status means",
    "tags": "Where each tag's values go",
}
EVENT_TYPES = {
    "installed": "Installed",
    "replaced": "Replaced as planned",
    "failed_replaced": "Failed, and replaced",
    "failed_repaired": "Failed, and repaired",
    "retired": "Retired",
    "meter_changed": "Meter changed",
}
ENDINGS = {
    "failed_replaced": "Failed",
    "failed_repaired": "Failed, and repaired",
    "replaced": "Replaced while working",
    "retired": "Still working",
}
SKIP = {"ignore": "None of these: skip it"}
STATES = {name: name.capitalize() for name in ("finished", "unfinished", "cancelled", "deleted")}
TAG_USES = {"age": "The asset's meter", "ignore": "Skip it"}
CHOICES = {
    "holds": CONTENTS,
    "constants.type": EVENT_TYPES,
    "date_order": {"dmy": "Day first", "mdy": "Month first"},
    "decimal": {".": "Point: 1,250.5", ",": "Comma: 1.250,5"},
    "quality": {"ua": "OPC UA", "da": "OPC DA", "ignition": "Ignition"},
    "ages": {"each_life": "Start again with each life", "running_total": "Run on"},
    "repeats": {
        "mean": "Their mean",
        "max": "The greatest",
        "min": "The least",
        "first": "The first",
        "last": "The last",
    },
    "on_conflict": {"replace": "Keep the one in this file"},
}


def role_name(role: str, holds: Contents | None = None) -> str:
    """What a column's role is called. Several roles are joined by `+`."""
    if role == SIGNAL_COLUMN and holds == "assets":
        return "An attribute"
    if role in _ROLES or "+" not in role:
        return _ROLES.get(role) or role.replace("_", " ").capitalize()
    return ", and ".join(role_name(each, holds) for each in role.split("+"))


def _label(option: str) -> str:
    """An option as it is named in a sentence."""
    if option.startswith("columns."):
        return f"the role “{role_name(option.removeprefix('columns.'))}”"
    if option in ("columns", "ignore_columns"):
        return "the roles above the columns"
    return f"“{MAPS.get(option) or FIELDS[option][0]}”"


def _pick(match: re.Match[str]) -> str:
    role = {"ignore_columns": UNREAD, "tags": SIGNAL_COLUMN}.get(match[2], match[2])
    pick = "Pick" if match[1][0].isupper() else "pick"
    return f"{pick} “{role_name(role.removeprefix('columns.'))}” above the column"


_OPTION = "|".join([r"columns(?:\.\w+)?", "ignore_columns", *MAPS, *map(re.escape, FIELDS)])
_PICKED = r"`(columns\.\w+|ignore_columns|tags)`"
_REWORDED = [
    (r" The headers are .*", ""),
    (r" Each is (one of installed|failed_replaced,).*", ""),
    (r"Give `(date_order|decimal|quality|ages)` as .*", "Say which."),
    (r"`constants.type` as failed_replaced if all did, .*", "`constants.type`."),
    (r"give `constants.type` as failed_replaced", "say so under `constants.type`"),
    (r"give `ages` as each_life", "say so under `ages`"),
    (r"Say in `repeats` which to keep: [a-z, ]+", "Say under `repeats` which to keep"),
    (r"([Gg]ive) `on_conflict=replace`", r"\1 an answer under `on_conflict`"),
    (r"Give `asset_type`, in a column or in `constants`", "Give `constants.asset_type`"),
    (r"each tag's asset/signal in `tags`", "each tag's asset under `tags`"),
    (r"Say in `\w+` (?=wh)", "Say "),
    (r"(?<=[Gg]ive )`columns\.(\w+)` as ", r"`columns.\1` to "),
    (r"and `columns\.(\w+)` as ", r"and `columns.\1` to "),
    (r"\b[Ss]end (the file|it) as ", r"import \1 as "),
    (r"\b(is|are) sent as ", r"\1 imported as "),
]
_QUOTED = re.compile(r'"[^"]*"')


def in_page_words(message: str) -> str:
    """A message of the reader's, with the page's fields in place of the API's options."""
    quotes = _QUOTED.findall(message)  # These are the file's own words.
    text = _QUOTED.sub('""', message)
    for pattern, words in _REWORDED:
        text = re.sub(pattern, words, text)
    text = re.sub(rf"\b([Nn]ame) (?:[a-z]+ ){{1,5}}?in {_PICKED}", _pick, text)
    text = re.sub(rf"`({_OPTION})`", lambda match: _label(match[1]), text)
    first, *rest = text.split('""')
    return first + "".join(quote + after for quote, after in zip(quotes, rest, strict=False))
