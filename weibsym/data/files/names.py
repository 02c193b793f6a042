"""The usual names of columns, and the usual words for a unit's status."""

import re
import unicodedata
from functools import lru_cache

from weibsym.data.files.spelling import reading
from weibsym.data.files.table import Cell, as_text


def _set(text: str) -> frozenset[str]:
    return frozenset(name.strip() for name in text.split(","))


_TIME_UNITS = _set(
    "hours, hrs, hr, days, weeks, months, years, minutes, seconds, cycles, kilocycles, "
    "revolutions, revs, km, kilometres, kilometers, miles, stunden, zyklen, heures, horas"
)
# A column so named may hold lifetimes, or how long each value of another column lasted.
AMOUNTS_OF_TIME = _TIME_UNITS | {"time", "duration", "t"}
# As often a record's date as a lifetime.
CALENDAR_NAMES = _set("hour, day, week, month, year")
_UNITS = (
    _TIME_UNITS
    | CALENDAR_NAMES
    | _set("h, s, sec, ms, min, d, yr, mi, mph, m s, mpa, gpa, kv, v, c, k, mm")
)
_TIME_WORDS = _TIME_UNITS | _set(
    "time, times, life, lives, lifetime, lifetimes, age, duration, ttf, tbf, mileage, distance, "
    "runtime, futime, zeit, lebensdauer, laufzeit, ausfallzeit, temps, duree, tiempo, tempo"
)
# In these columns, 1 and true mean that the unit has not failed.
SUSPENSION_NAMES = _set(
    "censored, is censored, right censored, suspended, is suspended, suspension, survived, "
    "running, still running, alive, runout, run out, zensiert, censurado"
)
# Programs disagree about what 1 means in these.
UNCLEAR_NAMES = _set("censor, cens, censoring, censure")
_STATUS_WORDS = _set(
    "status, event, failed, fail, failure, outcome, result, censored, suspended, suspension, "
    "suspensions"
)
# The age at which a unit was last found working, which makes its failure an interval.
INSPECTION_NAMES = _set(
    "last inspected, last inspection, last inspection time, last inspected time, time last "
    "inspected, previous inspection, prior inspection, last good, last known good, last ok, "
    "last seen working, letzte inspektion, letzte prufung, derniere inspection, ultima inspeccion"
)
# Counts only if they are whole numbers; and then the user is told.
LIKELY_COUNTS = _set(
    "stuckzahl, haufigkeit, effectif, effectifs, quantite, cantidad, frecuencia, quantidade, "
    "quantita, aantal, antal, antall, liczba, pocet, количество, 数量, 个数, 個数, 台数, 频数, 度数"
)
_ROLES = {
    "time": _TIME_WORDS
    | _set(
        "t, failure time, failure times, time to failure, time to event, event time, life time, "
        "survival time, hours to failure, cycles to failure, operating hours, state end time, "
        "time to f or s"
    ),
    "event": SUSPENSION_NAMES
    | UNCLEAR_NAMES
    | _set(
        "event, status, state, failed, failure, fail, is failed, observed, event observed, dead, "
        "death, died, uncensored, f s, f or s, state f or s, fustat, ausfall, ausgefallen, statut"
    ),
    "count": _set(
        "count, counts, quantity, qty, number in state, number in group, number of units, "
        "no of units, number of items, unit count, anzahl, n, freq, frequency"
    ),
    "entry": _set("entry, entry time, entry age, age at entry, truncation, left truncation"),
    "lower": INSPECTION_NAMES
    | _set("lower, left, lower bound, lower limit, lower time, time lower, interval start, from"),
    "upper": _set(
        "upper, right, upper bound, upper limit, upper time, time upper, interval end, to"
    ),
    "label": _set("id, no, nr, number, index, row, unit, item, serial, sn, specimen, sample, obs"),
}

FAILED_WORDS = _set("f, fail, failed, failure, event, dead, died, death, broken, ausfall")
SUSPENDED_WORDS = _set(
    "s, c, susp, suspended, suspension, censored, right censored, running, still running, "
    "survived, alive, runout, run out, zensiert"
)
# These show a status only in a column that holds nothing but such words.
_ALSO_FAILED = _set(
    "failures, ausfälle, "
    "exact, exact failure, uncensored, not censored, observed, complete, ausgefallen, defekt, "
    "defaillance, defaillant, panne, falla, fallo, fallado, falha, guasto, отказ, 失效, 故障, 고장"
)
_ALSO_SUSPENDED = _set(
    "suspensions, survivors, runouts, "
    "censor, cens, suspend, survivor, unfailed, not failed, no failure, working, operating, "
    "in service, intact, intakt, durchläufer, censure, censuré, suspendu, censurado, suspendido, "
    "suspensión, suspenso, censurato, sospeso, цензурировано, 删失, 截尾, 打ち切り, 打切り"
)
CERTAIN_WORDS = frozenset(word for word in FAILED_WORDS | SUSPENDED_WORDS if len(word) > 1)
FAILED_WORDS |= _ALSO_FAILED
SUSPENDED_WORDS |= _ALSO_SUSPENDED
_SIDES = {
    side: _set(stems)
    | {
        f"{stem}{gap}{ending}"
        for stem in _set(stems)
        for gap in ("", " ")
        for ending in ("censored", "censoring", "censor", "cens", "c", "zensiert")
    }
    | {f"censored {side}"}
    for side, stems in {
        "left": "left, l, links, gauche, izquierda",
        "right": "right, r, rechts, droite, derecha",
        "interval": "interval, i, int, intervall, intervalle, intervalo",
    }.items()
}
STATUS_WORDS = FAILED_WORDS.union(SUSPENDED_WORDS, *_SIDES.values(), {"e", "none"})
TRUE_WORDS = _set("1, true, t, yes, y, wahr, vrai, verdadero, ja, oui")
FALSE_WORDS = _set("0, false, no, n, falsch, faux, falso, nein, non")
CODES = STATUS_WORDS | TRUE_WORDS | FALSE_WORDS | {"2"}

_BRACKETS = re.compile(r"[(\[].*[)\]]")
_LONGEST = 200


def words(text: str) -> list[str]:
    """The words of a name, without case, accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:_LONGEST])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def bare(name: str) -> str:
    """A column's name without its unit: "time" for "Time (h)" and for "time_in_hours"."""
    parts = words(_BRACKETS.sub(" ", name[:_LONGEST])) or words(name)
    if len(parts) > 1 and parts[-1] in _UNITS and parts[-2] not in ("f", "or"):
        parts = parts[:-2] if parts[-2] == "in" and len(parts) > 2 else parts[:-1]
    return " ".join(parts)


@lru_cache(maxsize=1024)
def role(name: str) -> str | None:
    """The role for which this is a usual name."""
    forms = {bare(name), " ".join(words(name))}
    return next((role for role, names in _ROLES.items() if forms & names), None)


def hints_at_time(name: str) -> bool:
    return role(name) is None and not _TIME_WORDS.isdisjoint(words(name))


def hints_at_status(name: str) -> bool:
    return not (_STATUS_WORDS | UNCLEAR_NAMES).isdisjoint(words(name))


def speaks_of_survivors(name: str) -> bool:
    pattern = r"cens|zensi|susp|surviv|running|withdraw|remov|unfailed|at risk|inspected|tested"
    return bool(
        re.search(pattern + r"|^(not|non|nicht) |\b(passed|intact)\b", " ".join(words(name)))
    )


def side(word: str) -> str | None:
    """The censoring that a status word names: left, right or interval."""
    return next((side for side, spellings in _SIDES.items() if word in spellings), None)


def is_unit(cell: Cell) -> bool:
    text = as_text(cell)
    return text == "-" or bool(_BRACKETS.fullmatch(text)) or " ".join(words(text)) in _UNITS


def same_name(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def status_word(cell: Cell) -> str:
    """One spelling for each status value: "1" for 1.0, "right censored" for "Right-Censored"."""
    value = reading(cell)
    number = value.comma if value.point is None else value.point
    if number is not None and not value.side:
        return as_text(number + 0.0)
    text = as_text(cell)
    plain = unicodedata.normalize("NFKC", text).casefold().rstrip(".")
    return " ".join(plain.replace("-", " ").replace("_", " ").split()) or text
