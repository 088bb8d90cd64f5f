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

YES = keys("x, y, yes, true, 1, ja, j, wahr, oui, vrai, sí, si, sim, verdadero")
NO = ("", *keys("n, no, false, 0, nein, falsch, non, faux, não, falso, nee"))
NO_VALUE_SIGNS = ("", "-", "--", "---", "\u2013", "\u2014", "?", "\\N")
NO_VALUE_WORDS = keys(
    "NaN, NaT, N/A, null, none, nil, missing, unavailable, not available, unknown, undefined"
)
SHEET_ERROR = re.compile(r"^#(?:[^#\s]{2,12}[!?]|NV|N/[BDV])$")
# These stand for no value only among numbers: as a site, ND is North Dakota.
NO_NUMBER_WORDS = keys(
    "ND, NM, NR, NT, NV, k.A., TBD, not measured, not recorded, not tested, not detected, "
    "not applicable, no reading, no value, empty, blank, pending, nicht gemessen, kein Wert, "
    "<LOD, <LOQ, <DL, BDL, offline, disconnected, not connected, no signal, timeout, stale, "
    "invalid, sensor fault, comm error, bad quality"
)
STATE_WORDS = keys(
    "I/O Timeout, Bad Input, Shutdown, Pt Created, Calc Failed, No Data, Bad, Comm Fail, "
    "Configure, Intf Shut, Scan Off, Not Connect, Out of Serv, Over Range, Under Range, "
    "Arc Off-line, Calc Off, Unit Down, No Result, No Sample, Bad Total, Failed, Error, "
    "Scan Timeout, No Lab Data, Set to Bad, Invalid Data, Bad Output, Inp OutRange"
)
WITHDRAWN = statuses(cancelled="CAN, CANC, CNCL, NCMP, duplicate", deleted="DLFL, DLT, LÖVM, LÖKZ")
# A status that has one of these among its words, as `Closed - cancelled` has.
_WITHDRAWING: dict[OrderState, str] = {
    "deleted": "delet|gelöscht|supprim|eliminad|borrad|excluíd",
    "cancelled": "cancel|void|reject|withdrawn|storn|annul[élr]|anulad|geannuleerd|rejet|rechazad",
}
STATUSES = WITHDRAWN | statuses(
    finished="finished, complete, completed, closed, done, resolved, work complete, "
    "work completed, technically complete, technically completed, business completed, "
    "edited in history, abgeschlossen, technisch abgeschlossen, erledigt, geschlossen, fertig, "
    "terminé, terminée, clôturé, clôturée, cerrado, cerrada, completado, completada, finalizado, "
    "finalizada, terminado, terminada, concluído, concluída, encerrada, chiuso, completato, "
    "gereed, afgerond, COMP, CLOSE, HISTEDIT, TECO, CLSD, TABG, ABGS",
    unfinished="unfinished, open, new, planned, scheduled, pending, in progress, on hold, "
    "released, not started, offen, geplant, in Arbeit, in Bearbeitung, ouvert, en cours, planifié, "
    "abierto, abierta, pendiente, en curso, aberta, aperto, CRTD, REL, EROF, FREI, WAPPR, APPR, "
    "WSCH, WMATL, WPCOND, INPRG",
)
MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january januar jänner janvier janv enero gennaio janeiro januari",
            "february februar février févr febrero febbraio fevereiro februari",
            "march märz mrz mars marzo março mrt",
            "april avril abril aprile",
            "may mai mayo maggio maio mei",
            "june juni juin junio giugno junho",
            "july juli juillet juil julio luglio julho",
            "august août agosto augustus",
            "september sept septembre septiembre settembre setembro",
            "october oktober octobre octubre ottobre outubro",
            "november novembre noviembre novembro",
            "december dezember décembre diciembre dicembre dezembro",
        ),
        1,
    )
    for full in names.split()
    for name in (full, full[:3])
    if name != "jui"  # In French, both June and July.
}
LIFE_FAILED = keys(
    "fail, failed, failure, f, exact, event, dead, broken, uncensored, ausfall, ausgefallen, "
    "défaillance, panne, fallo, falla, falha, guasto"
)
LIFE_SURVIVED = keys(
    "censored, right, right censored, suspended, suspension, susp, s, survived, running, "
    "still running, in service, in operation, operating, working, not failed, unfailed, "
    "no failure, run-out, alive, ok, end, zensiert, in Betrieb, censuré, en service, censurado"
)
LIFE_FOUND_FAILED = keys("left, left censored, interval, interval censored")


def withdrawn(status: str) -> OrderState | None:
    """`cancelled` or `deleted`, if a status says so in a code or in words."""
    for state, words in _WITHDRAWING.items():
        if re.search(rf"(?<![^\W_])(?<!not )(?:{words})", status.casefold()):
            return state
    return WITHDRAWN.get(key(status))


# In headers.

_UNIT_HEADERS = (
    "unit, units, uom, unit of measure, eng units, engineering units, Einheit, unité, unidad"
)
_VENDORS_UNIT_HEADERS = "CharactstcUnit, RECDU, UnitsAbbreviation, MEASUREUNITID"
UNIT_HEADERS = keys(f"{_UNIT_HEADERS}, {_VENDORS_UNIT_HEADERS}")
# In a wide file these are never signals, unless `tags` names them.
REMARK_HEADERS = keys(
    "comment, comments, note, notes, remark, remarks, description, Bemerkung, Kommentar, "
    f"commentaire, observaciones, id, index, row, unnamed 0, {_UNIT_HEADERS}"
)
# Nor are these, over whole numbers: they number something.
NUMBERING_HEADER = re.compile(
    r"(?!acid|base|total (acid|base)|neutrali|cetane|octane|(?-i:NO$))"
    r"((.*[ ._-]|.*(?-i:[a-z](?=[A-Z])))?(no|nr|num|number|id|n[°º])|.*(#|nummer)|n"
    r"|(route|round|tour|shift|schicht|order|work[ _]?order|wo|serial|batch|lot|sample|seq|job"
    r"|sequence|ticket|week|month|year|cost[ _]?cent(er|re))(no|nr|num|number|id)?"
    r"|(line|record|row|item|document|reading|report|sensor|operator|device|site|unit)"
    r"(no|nr|num|number|id))\.?",
    re.IGNORECASE,
)
METER_HEADER = re.compile(
    "(total|cumulative|engine|machine)?"
    "((running|run|op|operating|operation|operational|service|engine|machine|poweron)(hours|hrs)"
    "|hours?(meter|counter)|hoursrun|(run|running|operating)time|odometer|mileage|^smu$|^smr$"
    "|smart9raw|betriebsstunden(zähler)?|laufstunden|kilometerstand|draaiuren|hor[oóí]metro"
    "|heuresde(marche|fonctionnement)|compteurhoraire|horasde(operaci[oó]n|funcionamiento))"
    "(reading|total|h|hours)?"
)
# Under these, only numbers that count up may be a meter.
COUNTER_HEADER = re.compile("hours|hrs|stunden|laufzeit|heures|horas|cycle|counter|^meter|km|miles")
STATUS_HEADER = re.compile("status|state$|statut|^estado|^stato")
QUALITY_HEADER = re.compile("qualit|calidad|status|flag")
# A mark under one of these says that the row does not count.
VOIDING_HEADER = re.compile(
    "(.*is|order|wo)?(cancel+ed|cancel|cancel+ation|void|voided|deleted|deletion|reversed|reversal"
    "|invalid|duplicate|excluded?|task|subtask|storniert|storno|gelöscht|annulé"
    "|anulado|cancelado)(flag|indicator)?"
)
# And the lack of one under these.
DONE_HEADER = re.compile("(is|work)?(done|completed?|finished|executed|performed|erledigt)")
PARENT_ORDER_HEADERS = keys("parent, parent WO, parent work order, superior order, MAUFNR")
FAILURE_HEADERS = keys("failure, failed, is failure, breakdown, machine failure, Ausfall")
VALUE_HEADERS = keys("value, reading, measurement, Wert, Messwert, valeur, valor, valore, waarde")
# These too say nothing of what was measured.
NAMELESS_HEADER = re.compile("val|wert|result|data|raw|avg|average|mean|max|min|^pv$|^.$|^column")
# Rows that differ under one of these are about different things.
PLACE_HEADERS = keys(
    "site, site id, site name, plant, plant name, facility, Standort, planta, component, "
    "component name, comp, subassembly, Bauteil, Komponente, composant, componente"
)
_PART_HEADERS = keys(
    "position, location, direction, orientation, axis, channel, phase, field, name, path, host, "
    "tags, type, summary, summary type, "
    "statistic, stat, aggregate, aggregation, reading type, value type, measurement, "
    "measurement type, measuring point, meter, meter name, sensor id, sensor name, characteristic"
)
SERIES_HEADERS = PLACE_HEADERS + UNIT_HEADERS + _PART_HEADERS
AGE_UNITS = {
    word: unit
    for unit, words in {
        "hours": "hours, hour, h, hr, hrs, running hours, operating hours, run hours, Stunden, "
        "Betriebsstunden, heures, horas",
        "minutes": "minutes, min, mins",
        "days": "days, day, d, Tage, jours, días",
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
