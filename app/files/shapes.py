"""What each system's exports look like, as data. Written from vendors' documents.

Headers and words are compared by `names.key`, so case, spaces and punctuation do not matter here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from app.core.event_details import DETAILS
from app.files.options import OrderState
from app.files.records import Contents
from app.files.words import AGE_UNITS, STATUSES, VALUE_HEADERS, WITHDRAWN, keys

DATE_FIELDS = ("time", "start_time", "failure_time", "planned_time")
COST_FIELDS = ("replacement_cost", "failure_cost", "repair_cost")
_DATED = ("asset", "asset_type", "time", "time_of_day", "age", "leave_out")
FIELDS: dict[Contents, tuple[str, ...]] = {
    "events": (
        *_DATED,
        *("type", "status", "breakdown", "failure_time", "planned_time"),
        *("age_before", "date_only", *DETAILS),
    ),
    "readings": (*_DATED, "signal", "value", "quality"),
    "lives": (
        *("asset", "asset_type", "age", "type", "entry_age", "failed_after"),
        *("count", "mode", "leave_out"),
    ),
    "assets": ("asset", "asset_type", "site", "parent", "description", *COST_FIELDS, "leave_out"),
}
"""The fields of `ImportColumns` that apply to each kind of file."""

SKIPPED_BY_MARK = {
    "leave_out": "ignored",
    "task": "task",
    "reversed": "cancelled",
    "difference": "difference",
}
"""The fields in which a mark keeps a row from being read, and the reason that is counted."""


@dataclass(frozen=True)
class Shape:
    """Beside the fields of `ImportColumns`, a shape may have these.

    `start_time` and `start_time_of_day` stand in for an empty `time`, and `other_value` for an
    empty `value`. `location` is where an order on no equipment was booked. `good`, `questionable`
    and those of `SKIPPED_BY_MARK` are marks.
    """

    name: str
    holds: Contents
    headers: Mapping[str, tuple[str, ...]]
    """Each field's known headers, the likeliest first."""
    marks: tuple[str, ...] = ()
    """A file has this shape only if it has one of these headers."""
    needs: tuple[str, ...] = ()
    """And only if it has a column for each of these fields."""
    spare: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Vaguer headers, for a field that has none of its known ones."""
    wide: bool = False
    """Every column that holds no field is a signal, or in a register an attribute."""
    site_in_tag: bool = False
    """Tags are unique only within a site, so the site goes before each."""
    padded: Mapping[str, int] = field(default_factory=dict)
    """The fields whose numbers the system pads with zeros, and to how many digits."""
    statuses: Mapping[str, OrderState] = field(default_factory=lambda: STATUSES)
    other_status: OrderState | None = None
    """What any other status means. None: ask."""
    orders: bool = False
    """Rows are work orders or notifications, some of them on no asset at all."""
    midnight_is_empty: bool = False
    """The system writes a time of day that was never entered as 00:00:00."""


def _headers(**fields: str) -> dict[str, tuple[str, ...]]:
    every = {"asset_type": _ASSET_TYPE, "age": "age"} | fields
    return {name: keys(words) for name, words in every.items()}


def _event_headers(**fields: str) -> dict[str, tuple[str, ...]]:
    """A system's own headers for the details come before the common ones."""
    details = {name: f"{fields.get(name, '')}, {words}" for name, words in _DETAILS.items()}
    return _headers(**(fields | details), task="ISTASK, WOCLASS, TASKID")


def _register_headers(**fields: str) -> dict[str, tuple[str, ...]]:
    every = fields | {
        "asset_type": f"{_ASSET_TYPE}, type, object type, EQART",
        "parent": "parent, parent asset, parent tag, superord. equipment, HEQUI",
        "description": "description, description of technical object, EQKTX, name",
        "replacement_cost": "replacement cost, costs.replacement",
        "failure_cost": "failure cost, costs.failure",
        "repair_cost": "repair cost, costs.repair",
    }
    return {name: keys(words) for name, words in every.items()}


_DETAILS = {
    "mode": "failure mode, mode",
    "found_at_inspection": "found at inspection",
    "work_order": "work order, work order number, work order no, WO, WO number, order, order no, "
    "Auftrag, Auftragsnummer",
    "note": "note, notes, remarks, remark, comment, comments, short text, Kurztext",
    "cost": "cost, costs, total cost, actual cost, Kosten",
    "downtime": "downtime, downtime hours",
}
_ASSET_TYPE = "asset type, equipment type, machine type, Anlagentyp, Maschinentyp"
_SPARE_ASSET = (
    "asset no, asset number, asset code, equipment no, equipment number, equipment tag, "
    "machine no, machine number, asset name, equipment name, machine name, Anlage, Maschine, "
    "équipement, equipo, equipamento, máquina, macchina, serial number, serial no, turbine id, "
    "turbine, device id, unit id, engine id, tag no, tag number"
)
_SPARE_TIME = (
    "sample date, date sampled, measurement date, inspection date, reading time, sample time, "
    "local time, datetime utc, Messdatum, Zeitpunkt, Datum/Uhrzeit, Datum/Zeit, date/heure, "
    "horodatage, fecha, fecha y hora, data, data/hora, data/ora"
)
_SPARE_STATUS = (
    "status, order status, work order status, WO status, job status, Auftragsstatus, statut, "
    "estado, stato"
)
_QUALITY = (
    "OPC quality, StatusCode, dataintegrity, quality, quality code, quality flag, data quality"
)
_VALID = "valid, validity, is valid, is good"
_SAP_LOCATION = "Functional location, Functional loc., TPLNR, Technischer Platz, Techn. Platz"
_SAP_TEXT = "Description, Kurztext, KTEXT, QMTXT, NotificationText, MaintenanceOrderDesc"
_ASSET = "asset, asset tag, asset id, equipment, equipment id, machine, machine id"
_TIME = (
    "timestamp, datetime, date and time, t_stamp, timestamp utc, time utc, date, datum, "
    "event date, event time, reading date, zeitstempel, time"
)
_TIME_OF_DAY = "time of day, time, time utc, uhrzeit, zeit, heure, hora, ora, tijd"
_SIGNAL = (
    "signal, tag, tag name, tag path, sensor, point, parameter, variable, metric, signal name, "
    "point name, parameter name, Messstelle, Messgröße, capteur, paramètre, señal, parámetro"
)
_SAP_EQUIPMENT = "Equipment, EQUNR, Equipment number"
_SAP_STATUS = "System status, STTXT, SysStatus, Systemstatus"

SHAPES = (
    Shape(
        "sap_notifications",
        "events",
        _event_headers(
            asset=_SAP_EQUIPMENT,
            type="Notifictn type, Notification type, QMART, Meldungsart, Typ, Type",
            time="Malfunct. start, Malfunction start, Malfunction start date, AUSVN, "
            "Störungsbeginn",
            time_of_day="Start Malfn (T), Start of malfunction (time), Malfunction start time, "
            "AUZTV",
            breakdown="Breakdown, MSAUS, Ausfall, MaintenanceObjectIsDown",
            status=_SAP_STATUS,
            location=_SAP_LOCATION,
            work_order="Order, AUFNR, MaintenanceOrder",
            mode="Damage code, Damage, FECOD, Schadensbild",
            note=_SAP_TEXT,
            downtime="Breakdown dur., Breakdown duration, Ausfalldauer",
        ),
        spare={"status": keys(f"{_SPARE_STATUS}, User status")},
        marks=keys(
            "Notifictn type, Notification type, QMART, Meldungsart, Malfunct. start, AUSVN, "
            "Malfunction start, Notification, QMNUM"
        ),
        padded={"asset": 18, "work_order": 12},
        statuses=WITHDRAWN,
        other_status="finished",  # A breakdown has happened, whatever became of its notification.
        orders=True,
        midnight_is_empty=True,
    ),
    Shape(
        "sap_orders",
        "events",
        _event_headers(
            asset=_SAP_EQUIPMENT,
            type="Order type, AUART, Auftragsart, MaintenanceOrderType, Type",
            time="Actual finish, Actual finish date, Act. finish date, Actual order finish date, "
            "Actual end, GETRI, GLTRI, Istende",
            time_of_day="Actual finish time, Act. finish time, Actual end time, GEUZI",
            start_time="Actual start, Actual start date, Act. start date, GSTRI, Iststart",
            start_time_of_day="Actual start time, Act. start time, GSUZI",
            planned_time="Basic fin. date, Basic finish date, GLTRP, Eckendtermin, "
            "Bas. start date, Basic start date, GSTRP, Eckstarttermin",
            status=_SAP_STATUS,
            location=_SAP_LOCATION,
            work_order="Order, AUFNR, Auftrag, MaintenanceOrder",
            note=_SAP_TEXT,
            cost="Total act.costs, Total actual costs, Total costs (actual), Gesamtkosten Ist",
        ),
        spare={"status": keys(f"{_SPARE_STATUS}, state, user status")},
        marks=keys("Order, AUFNR, Auftrag, Order type, AUART, Auftragsart, MaintenanceOrderType"),
        padded={"asset": 18, "work_order": 12},
        other_status="unfinished",
        orders=True,
        midnight_is_empty=True,
    ),
    Shape(
        "maximo",
        "events",
        _event_headers(
            site="SITEID, Site",
            asset="ASSETNUM, Asset",
            type="WORKTYPE",
            status="STATUS",
            time="ACTFINISH, Actual finish",
            start_time="ACTSTART, Actual start",
            failure_time="REPORTDATE, Reported date",
            planned_time="SCHEDFINISH, Scheduled finish, TARGCOMPDATE, Target finish, SCHEDSTART, "
            "Scheduled start, TARGSTARTDATE, Target start",
            work_order="WONUM",
            mode="PROBLEMCODE, Problem code",
            note="DESCRIPTION",
            cost="ACTTOTALCOST, Actual total cost",
        ),
        site_in_tag=True,
        spare={"status": keys(f"{_SPARE_STATUS}, state, user status")},
        marks=keys("WONUM, ASSETNUM, WORKTYPE"),
        other_status="unfinished",
        orders=True,
    ),
    Shape(
        "events",
        "events",
        _event_headers(
            asset=f"{_ASSET}, tag",
            type="type, event type, event",
            time=_TIME,
            time_of_day=_TIME_OF_DAY,
            status="status, system status",
            age_before="age_before",
            date_only="date_only",
            note="note, description",
        ),
        spare={
            "asset": keys(_SPARE_ASSET),
            "time": keys(_SPARE_TIME),
            "type": keys(
                "maintenance type, PM type, job type, order type, Ereignis, Auftragsart, "
                "événement, evento"
            ),
            "status": keys(_SPARE_STATUS),
        },
    ),
    Shape(
        "sap_measurements",
        "readings",
        _headers(
            asset=_SAP_EQUIPMENT,
            signal="Measuring point, Messpunkt, POINT",
            time="Date, IDATE, Measurement date, Datum, MsmtRdngDate",
            time_of_day="Measurement time, ITIME, Time, Messzeitpunkt, MsmtRdngTime",
            value="Meas/TotCountrRdg, Measurement reading, Meas. reading, Total counter reading, "
            "RECDV, Messwert, Value",
            reversed="Reversal indicator, CANCL, MsmtRdngIsReversed",
            difference="IDIFF, Difference entered",
        ),
        marks=keys("Measuring point, Messpunkt, Meas/TotCountrRdg, IDATE"),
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
        marks=keys("floatvalue, intvalue"),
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
        marks=keys("NodeId, SourceTimestamp"),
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
        marks=keys("Good, Questionable"),
    ),
    Shape(
        "influxdb",
        "readings",
        _headers(asset=_ASSET, signal="_field", time="_time", value="_value"),
        needs=("signal", "time", "value"),
        spare={"asset": keys(_SPARE_ASSET)},
    ),
    Shape(
        "maximo_meters",
        "readings",
        _headers(
            site="SITEID",
            asset="ASSETNUM",
            signal="METERNAME",
            time="READINGDATE, NEWREADINGDATE, LASTREADINGDATE, MEASUREDATE",
            value="READING, NEWREADING, LASTREADING, MEASUREMENTVALUE",
        ),
        needs=("signal", "time", "value"),
        site_in_tag=True,
    ),
    Shape(
        "grafana",
        "readings",
        _headers(asset=_ASSET, signal="Series", time="Time", value="Value"),
        needs=("signal", "time", "value"),
    ),
    Shape(
        "long_readings",
        "readings",
        _headers(
            asset=_ASSET,
            signal=_SIGNAL,
            time=_TIME,
            time_of_day=_TIME_OF_DAY,
            value=", ".join([*VALUE_HEADERS, "result"]),
            quality=f"{_QUALITY}, status",
            good=_VALID,
        ),
        marks=keys(_SIGNAL),
        spare={
            "asset": keys(_SPARE_ASSET),
            "time": keys(_SPARE_TIME),
            "signal": keys("field, meter name, series"),
        },
    ),
    Shape(
        "wide_readings",
        "readings",
        _headers(
            asset=_ASSET,
            time=_TIME,
            time_of_day=_TIME_OF_DAY,
            quality=_QUALITY,
            good=_VALID,
        ),
        spare={"asset": keys(f"{_SPARE_ASSET}, tag"), "time": keys(_SPARE_TIME)},
        wide=True,
    ),
    Shape(
        "lives",
        "lives",
        _headers(
            asset=f"{_ASSET}, unit, tag, {_SPARE_ASSET}, specimen, engine, serial, id, unit no, "
            "unit number, unit nr, engine no, specimen no, item",
            age="end age, age, time, life, lifetime, time to failure, TTF, failure time, duration, "
            "state end time, age at failure, hours to failure, cycles to failure, time in cycles, "
            f"Lebensdauer, mileage, smart_9_raw, {', '.join(AGE_UNITS)}",
            type="event, event type, failed, failure, status, censored, suspended, censoring, "
            "censor, outcome, is censored, right censored, F/S, state F or S",
            entry_age="entry, entry age, entry time, start age, age at entry",
            failed_after="failed after, last good, last inspection, last inspected",
            count="count, quantity, qty, frequency, freq, number in state, number of units, "
            "Anzahl, n, number",
            mode="failure mode, mode, cause",
        ),
        spare={"type": keys("type, state")},
        wide=True,
    ),
    Shape(
        "maximo_register",
        "assets",
        _register_headers(asset="ASSETNUM", site="SITEID"),
        marks=keys("ASSETNUM"),
        site_in_tag=True,
        wide=True,
    ),
    Shape(
        "register",
        "assets",
        _register_headers(
            asset=f"{_ASSET}, tag, {_SAP_EQUIPMENT}",
            site="site, plant, maintenance plant, MaintPlant, SWERK",
        ),
        spare={"asset": keys(f"{_SPARE_ASSET}, id")},
        padded={"asset": 18, "parent": 18},
        wide=True,
    ),
)
GENERAL_TIME_OF_DAY = keys(_TIME_OF_DAY)


def known_headers(*fields: str) -> frozenset[str]:
    """The headers that any shape has for these fields."""
    return frozenset(
        header for shape in SHAPES for name in fields for header in shape.headers.get(name, ())
    )
