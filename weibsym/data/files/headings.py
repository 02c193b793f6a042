"""What a heading suggests about its column, in the languages that data files most often use.

These only raise or lower a suspicion. A heading that is in no list is judged by its values.
"""

import re
from functools import lru_cache

from weibsym.data.files import names


def _any_of(entries: str) -> re.Pattern[str]:
    """Whole words, except at a star or in a script without spaces; = marks a whole heading."""
    patterns = []
    for entry in map(str.strip, entries.split(",")):
        text = " ".join(names.words(entry))
        is_unspaced = ord(text[0]) >= 0x1100
        before = "" if is_unspaced or entry.startswith("*") else r"\b"
        after = "" if is_unspaced or entry.endswith("*") else r"\b"
        patterns.append(f"^{text}$" if entry.startswith("=") else before + text + after)
    return re.compile("|".join(patterns))


# The first that matches decides: "unit count" is a count, and "unit number" a label.
_HINTS = {
    "note": _any_of(
        "note, notes, comment*, remark*, description, memo, bemerkung*, kommentar*, notiz*, "
        "anmerkung*, remarque*, nota, notas, observaciones, comentario*, opmerking*, uwagi, "
        "примечан*, комментар*, 备注, 備考, 비고"
    ),
    "truncation": _any_of(
        "*trunc*, *trunk*, tronc*, tronq*, stutzung, усеч*, 截断, 切断, =tl, =tr, trun, "
        "truntime, truntype, ltrun, rtrun"
    ),
    "cutoff": _any_of("cutoff*, cut off, stichtag, observation limit, max observable"),
    "status": _any_of(
        "cens*, zensi*, zensur*, cenzur*, цензур*, susp, suspen*, surviv*, withdraw*, removed, "
        "removals, runout*, durchlaufer, status, statut, statu, state, stato, estado, etat, "
        "zustand, stan, stav, tila, durum, event, events, evento, evenement, ereignis, outcome, "
        "mode, cause, reason, *ursache, *modus, causa, modo, result, resultado, resultat, "
        "ergebnis, esito, fail, failed, failure, falla, fallo, falha, panne, defaillance, guasto, "
        "ausfall, статус, состояние, отказ, событие, 状态, 状態, 删失, 截尾, 打ち切り, 打切, 상태, "
        "중도절단"
    ),
    "count": _any_of(
        "count, counts, cnt, qty, quantit*, quantidade, freq*, frecuencia*, weight, weights, =wt, "
        "wts, =w, units, items, pieces, pcs, cases, failures, deaths, returns, occurrences, tally, "
        "multiplicity, replicates, repeats, amount, =percent, =percentage, =share, at risk, "
        "group size, lot size, batch size, =size, sample size, number of, number in, no of, no in, "
        "num of, how many, *anzahl*, *haufigkeit*, stuck*, menge, ausfalle, effectif*, nombre de, "
        "nb, cantidad, numero de, unidades, conteo, recuento, aantal*, antal*, antall, liczba, "
        "ilosc, pocet, darab*, adet, sayi*, lukumaara, kpl, jumlah, количеств*, кол во, число, "
        "частота, кількість, πλήθος, عدد, 数量, 个数, 個数, 台数, 件数, 频数, 頻度, 度数, 수량, "
        "개수, 빈도"
    ),
    "start": _any_of(
        "start*, tstart, begin*, entry, enter*, from, since, lower, left, =low, =lo, =l, last, "
        "previous, prior, initial, install*, commission*, enrol*, admission, purchase, eintritt*, "
        "anfang*, von, letzte*, untere*, debut, entree, dernier*, inicio, inizio, entrada, "
        "ingreso, desde, ultim*, начал*, вход*, от, 开始, 開始"
    ),
    "end": _any_of(
        "end, stop, tstop, exit, =to, until, max, tmax, maximum, limit, deadline, horizon, upper, "
        "right, =high, =hi, =r, =u, next, ende, bis, obere*, fin, fine, hasta, fim, конец, до, "
        "结束, 終了"
    ),
    "label": _any_of(
        "id, uid, serial*, sn, s n, index, idx, row, rank, order, unit, item, specimen, sample, "
        "obs, part, *code, key, ref, name, subject, patient, device, asset, tag, run, test, "
        "unnamed, *nummer, serie*, lfd, probe, prufling, muestra, echantillon, codigo, lp, номер, "
        "编号, 序号, 番号, 번호"
    ),
    "covariate": _any_of(
        "*temp, temperat*, celsius, kelvin, fahrenheit, deg*, volt*, kv, current, amps, stress, "
        "strain, load, force, torque, pressure, humid*, rh, rpm, hz, mpa, psi, kn, kg, mm, "
        "percent*, pct, dose, power, length, width, height, depth, thickness, diameter, mass, "
        "cost, price, direction, dir, batch, lot, group, grp, type, model, design, material, "
        "supplier, vendor, manufacturer, brand, plant, site, location, region, country, city, "
        "station, line, machine, rig, operator, shift, customer, version, grade, class, level, "
        "stage, score, colour, color, side, position, wheel, eye, hand, sex, gender, age, race, "
        "technician, inspector, tester, engineer, analyst, observer, user, owner, driver, person, "
        "worker, staff, crew, team, lab, laboratory, department, factory, maker, product, species, "
        "tested by, checked by, recorded by, prufer, techniker, bediener, technicien, operateur, "
        "tecnico, operador, "
        "treat*, trt, rx, arm, drug, year, month, day, date, *spannung, *druck, *kraft, charge, "
        "gruppe, typ, hersteller, lieferant, werk, seite, geschlecht, alter, *jahr, monat, "
        "tension, carga, presion, pression, lote, grupo, groupe, tipo, modelo, cote, lado, sexe, "
        "sexo, edad, annee, ano, температур*, напряжени*, нагрузк*, партия, группа, тип, год, "
        "温度, 电压, 電圧, 应力, 応力, 批次, 组别, 型号, 온도, 전압"
    ),
}
# Headings of columns that are no part of an observation.
UNRELATED = ("note", "label", "covariate")
_TIME = _any_of(
    "*time, *zeit, *dauer, *tijd, *tid, czas, aika, время, наработка, 时间, 時間, 寿命, 시간"
)
_SIDE = _any_of("side, position, wheel, eye, ear, hand, leg, wing, bank, seite, cote, lado")
_CUMULATIVE = _any_of(
    "cum, cumul*, accumul*, acumul*, kum, kumul*, cdf, running total, exceed*, summenh*, "
    "накоплен*, 累计, 累積, 누적"
)
_KIND = _any_of("=type, =typ, =tipo, =kind, =code, =class, =category, =flag, =art")
_WEIGHT = _any_of("weight, wt")
_RIGHT = _any_of("right*, upper, rechts*, droite, derecha, destra, справа, 右, tr, rtrunc, rtrun")
_OTHER_CENSORING = re.compile(r"\b(left|interval) ?cens")


@lru_cache(maxsize=1024)
def hint(name: str) -> str | None:
    """One of the keys of _HINTS, "time", or None for a heading that says nothing known."""
    text = _plain(name)
    found = next((kind for kind, pattern in _HINTS.items() if pattern.search(text)), None)
    # "Frequency (Hz)" and "weight_kg" are measurements.
    if found and re.search(r"\b(k?hz|k?g|lbs?|kn|mpa|kv)$", text):
        return "covariate"
    is_time = names.role(text) == "time" or names.hints_at_time(text) or _TIME.search(text)
    if found in (None, "label") and is_time:
        return "time"
    return found


def says_side(name: str) -> bool:
    return bool(_SIDE.search(_plain(name)))


def says_cumulative(name: str) -> bool:
    return bool(_CUMULATIVE.search(_plain(name)))


def says_only_kind(name: str) -> bool:
    """Whether a heading such as "type" leaves open what it is the type of."""
    return bool(_KIND.search(_plain(name)))


def says_weight(name: str) -> bool:
    return bool(_WEIGHT.search(_plain(name)))


def says_right(name: str) -> bool:
    return bool(_RIGHT.search(_plain(name)))


def says_left_or_interval_censored(name: str) -> bool:
    return bool(_OTHER_CENSORING.search(_plain(name)))


def _plain(name: str) -> str:
    return " ".join(names.words(re.sub(r"\d+", " ", name[:200])))
