"""What each system's exports look like, as data. Written from vendors' documents.

Headers and words are compared by `names.key`, so case, spaces and punctuation do not matter here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from app.core.names import key
from app.files.options import OrderState, QualityScheme
from app.files.records import Holds


def _keys(words: str) -> tuple[str, ...]:
    return tuple(key(word) for word in words.split(",") if word.strip())


@dataclass(frozen=True)
class Shape:
    """Beside the fields of `ImportColumns`, a shape may have these.

    `site` goes before the asset's tag. `start_time` and `start_time_of_day` stand in for an empty
    `time`, and `other_value` for an empty `value`. `good`, `questionable` and `reversed` are marks.
    """

    name: str
    holds: Holds
    headers: Mapping[str, tuple[str, ...]]
    """Each field's known headers, the likeliest first."""
    marks: tuple[str, ...] = ()
    """A file has this shape only if it has one of these headers."""
    wide: bool = False
    """Every column that holds no field is a signal."""
    padded: Mapping[str, int] = field(default_factory=dict)
    """The fields whose numbers the system pads with zeros, and to how many digits."""
    statuses: Mapping[str, OrderState] = field(default_factory=dict)
    other_status: OrderState | None = None
    """What any other status means. None: ask."""
    orders: bool = False
    """Rows are work orders or notifications, some of them on no asset at all."""
    midnight_is_empty: bool = False
    """The system writes a time of day that was never entered as 00:00:00."""


def _headers(**fields: str) -> dict[str, tuple[str, ...]]:
    every = {"asset_type": "asset type, equipment type, machine type", "age": "age"} | fields
    return {name: _keys(words) for name, words in every.items()}


def _statuses(**states: str) -> dict[str, OrderState]:
    meanings: tuple[OrderState, ...] = ("finished", "unfinished", "cancelled", "deleted")
    return {word: state for state in meanings for word in _keys(states.get(state, ""))}


_ASSET = "asset, asset tag, asset id, equipment, equipment id, machine, machine id"
_TIME = (
    "timestamp, datetime, date and time, t_stamp, timestamp utc, time utc, date, datum, "
    "event date, event time, reading date, zeitstempel, time"
)
_TIME_OF_DAY = "time of day, time, uhrzeit"
_SIGNAL = "signal, tag, tag name, tag path, sensor, point, parameter, variable, metric"
_SAP_EQUIPMENT = "Equipment, EQUNR, Equipment number"
_SAP_STATUS = "System status, STTXT, SysStatus, Systemstatus"
_SAP_DELETED = "DLFL, DLT, LÖVM, LÖKZ"

SHAPES = (
    Shape(
        "sap_notifications",
        "events",
        _headers(
            asset=_SAP_EQUIPMENT,
            type="Notifictn type, Notification type, QMART, Meldungsart, Typ, Type",
            time="Malfunct. start, Malfunction start, Malfunction start date, AUSVN, "
            "Störungsbeginn",
            time_of_day="Start Malfn (T), Start of malfunction (time), Malfunction start time, "
            "AUZTV",
            breakdown="Breakdown, MSAUS, Ausfall",
            status=_SAP_STATUS,
        ),
        marks=_keys(
            "Notifictn type, Notification type, QMART, Meldungsart, Malfunct. start, AUSVN, "
            "Malfunction start, Notification, QMNUM"
        ),
        padded={"asset": 18},
        statuses=_statuses(deleted=_SAP_DELETED),
        other_status="finished",  # A breakdown has happened, whatever became of its notification.
        orders=True,
        midnight_is_empty=True,
    ),
    Shape(
        "sap_orders",
        "events",
        _headers(
            asset=_SAP_EQUIPMENT,
            type="Order type, AUART, Auftragsart, Type",
            time="Actual finish, Actual finish date, Act. finish date, Actual end, GETRI, GLTRI, "
            "Istende",
            time_of_day="Actual finish time, Act. finish time, Actual end time, GEUZI",
            start_time="Actual start, Actual start date, Act. start date, GSTRI, Iststart",
            start_time_of_day="Actual start time, Act. start time, GSUZI",
            planned_time="Basic fin. date, Basic finish date, GLTRP, Eckendtermin, "
            "Bas. start date, Basic start date, GSTRP, Eckstarttermin",
            status=_SAP_STATUS,
        ),
        marks=_keys("Order, AUFNR, Auftrag, Order type, AUART, Auftragsart"),
        padded={"asset": 18},
        statuses=_statuses(
            finished="TECO, CLSD, TABG, ABGS",
            unfinished="CRTD, REL, EROF, FREI",
            cancelled="NCMP",
            deleted=_SAP_DELETED,
        ),
        other_status="unfinished",
        orders=True,
        midnight_is_empty=True,
    ),
    Shape(
        "maximo",
        "events",
        _headers(
            site="SITEID, Site",
            asset="ASSETNUM, Asset",
            type="WORKTYPE",
            status="STATUS",
            time="ACTFINISH, Actual finish",
            start_time="ACTSTART, Actual start",
            failure_time="REPORTDATE, Reported date",
            planned_time="SCHEDFINISH, Scheduled finish, TARGCOMPDATE, Target finish, SCHEDSTART, "
            "Scheduled start, TARGSTARTDATE, Target start",
        ),
        marks=_keys("WONUM, ASSETNUM, WORKTYPE"),
        statuses=_statuses(
            finished="COMP, CLOSE",
            unfinished="WAPPR, APPR, WSCH, WMATL, WPCOND, INPRG",
            cancelled="CAN",
        ),
        other_status="unfinished",
        orders=True,
    ),
    Shape(
        "events",
        "events",
        _headers(
            asset=f"{_ASSET}, tag",
            type="type, event type, event",
            time=_TIME,
            time_of_day=_TIME_OF_DAY,
            status="status, system status",
            age_before="age_before",
            date_only="date_only",
        ),
        statuses=_statuses(
            finished="finished, complete, completed, closed, done, COMP, CLOSE, TECO, CLSD",
            unfinished="unfinished, open, planned, scheduled, in progress, CRTD, REL, WAPPR, APPR, "
            "INPRG",
            cancelled="cancelled, canceled, CAN, NCMP",
            deleted=f"deleted, {_SAP_DELETED}",
        ),
    ),
    Shape(
        "sap_measurements",
        "readings",
        _headers(
            asset=_SAP_EQUIPMENT,
            signal="Measuring point, Messpunkt, POINT",
            time="Date, IDATE, Measurement date, Datum",
            time_of_day="Measurement time, ITIME, Time, Messzeitpunkt",
            value="Meas/TotCountrRdg, Measurement reading, Meas. reading, Total counter reading, "
            "RECDV, Messwert, Value",
            reversed="Reversal indicator, CANCL",
        ),
        marks=_keys("Measuring point, Messpunkt, Meas/TotCountrRdg, IDATE"),
        padded={"asset": 18, "signal": 12},
    ),
    Shape(
        "ignition",
        "readings",
        _headers(
            asset=_ASSET,
            signal="tagpath, tagid",
            time="t_stamp",
            value="floatvalue, intvalue",
            other_value="intvalue",
            quality="dataintegrity",
        ),
        marks=_keys("floatvalue, intvalue"),
    ),
    Shape(
        "opc_ua",
        "readings",
        _headers(
            asset=_ASSET,
            signal="NodeId",
            time="SourceTimestamp, Source time, Timestamp",
            value="Value",
            quality="StatusCode, Status, Quality",
        ),
        marks=_keys("NodeId, SourceTimestamp"),
    ),
    Shape(
        "pi_web_api",
        "readings",
        _headers(
            asset=_ASSET,
            signal=f"Name, {_SIGNAL}",
            time="Timestamp",
            value="Value",
            good="Good",
            questionable="Questionable",
        ),
        marks=_keys("Good, Questionable"),
    ),
    Shape(
        "long_readings",
        "readings",
        _headers(
            asset=_ASSET,
            signal=_SIGNAL,
            time=_TIME,
            time_of_day=_TIME_OF_DAY,
            value="value, reading, measurement",
            quality="OPC quality, StatusCode, dataintegrity, quality, quality code, status",
        ),
        marks=_keys(_SIGNAL),
    ),
    Shape(
        "wide_readings",
        "readings",
        _headers(
            asset=_ASSET,
            time=_TIME,
            time_of_day=_TIME_OF_DAY,
            quality="OPC quality, StatusCode, dataintegrity, quality, quality code",
        ),
        wide=True,
    ),
)
GENERAL_TIME_OF_DAY = _keys(_TIME_OF_DAY)

# The member that holds a vendor's records, and the headers to assume when it is empty.
ENVELOPES: dict[str, tuple[str, ...]] = {
    "member": ("assetnum", "worktype", "actfinish"),
    "rdfsmember": ("assetnum", "worktype", "actfinish"),
    "items": ("Timestamp", "Value", "Good"),
}

QUALITY_HEADERS: dict[str, QualityScheme] = {
    "statuscode": "ua",
    "opcquality": "da",
    "dataintegrity": "ignition",
}

# In a wide file these are never signals, unless `tags` names them.
REMARK_HEADERS = _keys(
    "comment, comments, note, notes, remark, remarks, description, unit, units, uom, id, index, "
    "row, unnamed 0"
)

# These are looked up by form, in which each digit is a 9.
NO_VALUE_WORDS = _keys(
    "NaN, NaT, N/A, null, none, nil, #VALUE!, #DIV/9!, #REF!, #NUM!, #NAME?, #NV, #WERT!"
)
STATE_WORDS = _keys(
    "I/O Timeout, Bad Input, Shutdown, Pt Created, Calc Failed, No Data, Bad, Comm Fail, "
    "Configure, Intf Shut, Scan Off, Not Connect, Out of Serv, Over Range, Under Range, "
    "Arc Off-line, Calc Off, Unit Down, No Result, No Sample, Bad Total, Failed, Error"
)
