"""The words of a test log, in English and Chinese. A word that tools use in opposite senses is in no list.

`ROLES` are the headers that are read. `HINTS`, in more languages, never read a column: they only tell, beside its
contents, what an unread one may be.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

#: What a column can be taken as. These are the keys of ``columns=``.
ROLES = {
    "device": "device, device name, device type, component, component name, part, part name, equipment, product, "
    "设备, 设备名称, 设备名, 产品, 产品名称, 部件, 部件名称, 组件, 零件, 单机, 单机名称, 器件, 元件, 设备类型",
    "profile": "profile, mission profile, test profile, environment, test environment, "
    "任务剖面, 剖面, 试验剖面, 环境剖面, 环境, 试验环境",
    "trials": "trials, tests, demands, attempts, runs, shots, firings, tested, total trials, total tests, n, "
    "sample size, trial count, test count, 试验次数, 试验数, 测试次数, 测试数, 实验次数, 总次数, 总试验次数, "
    "试验总数, 试验总次数, 样本量, 样本数, 样本容量",
    "count": "count, counts, qty, quantity, units, freq, frequency, number in state, 数量, 个数, 件数, "
    "台数, 频数, 次数, 样品数",
    "failures": "failures, fails, f, failure count, fail count, total failures, faults, defectives, "
    "失效数, 失效次数, 失效数量, 失效个数, 故障数, 故障次数, 故障数量, 失败数, 失败次数, 不合格数",
    "successes": "successes, passes, s, success count, pass count, "
    "成功数, 成功次数, 成功数量, 通过数, 通过次数, 合格数",
    "survivors": "survivors, suspensions, 截尾数, 删失数, 未失效数",
    "failed": "failed, fail, failure, is failed, is failure, has failed, "
    "失效, 故障, 失败, 是否失效, 是否故障, 是否失败",
    "passed": "passed, pass, success, succeeded, survived, ok, 成功, 通过, 合格, 是否成功, 是否通过, 是否合格",
    "censored": "censored, is censored, right censored, suspended, 截尾, 删失, 是否截尾, 是否删失",
    "status": "status, result, results, outcome, test result, pass/fail, p/f, f/s, verdict, f or s, "
    "state f or s, state (f or s), 状态, 结果, 试验结果, 测试结果, 实验结果, 结论, 试验结论, 成败, 失效状态",
    "time": "time, age, duration, test time, test duration, test hours, run time, running time, running hours, "
    "operating time, operating hours, time on test, 时间, 时长, 试验时间, 试验时长, 测试时间, 工作时间, 运行时间, "
    "工作时长, 运行时长, time to f or s, state end time, time to event, exit age, age at exit",
    "failure_time": "time to failure, ttf, failure time, age at failure, hours to failure, cycles to failure, life, "
    "lifetime, failure times, times to failure, time failed, 寿命, 失效时间, 故障时间",
    "survivor_time": "suspension time, suspension times, survivor time, survivor times, censored times, 截尾时间",
    "entered": "entry age, age at entry, entry time, entered at, truncation time, hours at entry, 初始时间, 初始年龄",
    "time_unit": "time unit, time units, unit of time, 时间单位",
    "cause": "cause, failure cause, cause of failure, root cause, failed part, failed component, failure mode, "
    "失效原因, 故障原因, 故障部件, 失效部件, 失效模式, 故障模式",
    "trial_time": "trial time, trial length, trial duration, time per trial, hours per trial, time per test, "
    "time each, hours each, time per unit, hours per unit, 单次时间, 单次时长, 单次试验时间, 每次试验时间",
    "exposure": "exposure, exposure time, exposure hours, total time, total hours, total test time, unit hours, "
    "total operating time, total operating hours, total time on test, device hours, cumulative time, "
    "cumulative hours, accumulated time, accumulated hours, 总时间, 总试验时间, 试验总时间, 总工作时间, 总运行时间, "
    "暴露时间, 累计时间, 累积时间, 累计试验时间, 累积试验时间, 累计工作时间, 累计运行时间",
    "after": "after, failed after, last good, last inspected, last inspection, interval start, left, 区间起点, "
    "区间下限, 上次检查时间",
    "by": "by, failed by, found failed, interval end, right, 区间终点, 区间上限, 发现时间",
    "value": "value, values, measurement, measurements, measured, measured value, reading, "
    "测量值, 实测值, 测试值, 数值, 读数",
    "quality": "quality, data quality, 数据质量, 质量因子",
}
#: Roles that only ``columns=`` gives: the dates between which a unit ran, and the unit that several rows are about.
STATED_ROLES = ("start", "end", "serial")

#: Names that give way to one from `ROLES`.
_WEAK = {
    "device": "name, item, unit, system, subsystem, assembly, 名称, 系统, 分系统, 单元",
    "profile": "condition, conditions, test condition, test conditions, 工况, 条件, 试验条件",
    "status": "state, event, censoring, censor, censoring indicator, censoring type, failure status, 事件",
    "time": "t, hours, hrs, minutes, seconds, days, years, weeks, months, cycles, kilocycles, km, kilometers, "
    "kilometres, miles, 小时, 小时数, 循环次数",
    "after": "lower, start, from, start time",
    "by": "upper, end, to, end time",
    "cause": "mode",
}

#: Parts of a header that tell what a column may hold: whole words, and after the bar any part of a word.
_HINTS = {
    "count": "counts?, qty, quantity, number of, no of, pieces, pcs, trials, tests, copies, samples, specimens, units, "
    "items, parts, duts, size, freq, frequency, multiplicity, weights?, wt, inspected, tested, at risk, population, "
    "taille, tamaño, per batch, per lot, articles, "
    "menge, nombre, nb, effectif, cantidad, unidades, aantal, antal, liczba, ilość, sztuk, adet, число, кол во "
    "| anzahl, stück, häufigkeit, prüflinge, quanti[td], frecuencia, fréquence, количеств, 数量, 次数, 个数, 個数, "
    "台数, 件数, 样本, 批量, サイズ, 수량",
    "serial": "s n, sn, unit, item, sample, specimen, dut, uut, asset, tag, article, engine, vehicle, aircraft "
    "| serial, serien, série, serie, matric, prüfling, серийн, 序列号",
    "number": "id, nr, no, number, num, numéro, número | 序号, 编号, 番号, #",
    "design": "part, p n, pn, model, type, drawing, design, config | 型号",
    "batch": "lots?, batch, rig, stand, station, site, plant, chamber, bench, line, supplier, vendor, group, subset, "
    "build, version, rev, revision, firmware, software, campaign, phase, fixture, operator, tester, shift, location, "
    "customer, charge, los, lote, lotto | prüfstand, prüfer, 批, 组别, 试验台, 操作, ロット",
    "period": "day, week, month, quarter, year, period, woche, monat, jahr | 年份, 月份",
    "label": "trial, test, run, shot, row, index, seq, order, position, slot, channel, code, ref, report, ticket, "
    "page, priority, cost, price, technician, inspector, date, datum, fecha, rate, ratio, percent, "
    "reliability, mtbf, mttf, "
    "limit, spec, nominal, target, tolerance, lsl, usl | 日期, 率, 可靠度, %",
    "remark": "notes?, remarks?, comments?, mode, cause | bemerk, 备注",
    "condition": "temp, celsius, kelvin, volts?, kv, rh, load, stress, current, speed, rpm, deg ?[cfk] | temperat, "
    "voltage, humid, pressure, vibration, spannung, tension, °, 温度, 电压, 湿度, 应力, 载荷, 压力",
    "measure": "torque, force, length, width, height, depth, diameter, thickness, mass, flow, power, starts "
    "| 长度, 直径",
    "start": "last, previous, prev, prior, since, from, start, begin, entry, entered, initial, lower, von, desde, "
    "début | install, trun[cnt], letzte, beginn, eintritt, anfang, inicio, dernier, 上次, 起始, 开始, 初始",
    "time": "times?, hours?, hrs?, h, age, duration, cycles, min, minutes, days, weeks, months, years, km, "
    "miles, life, "
    "temps, durée, heures, horas, tiempo, ore | time$, zeit, dauer, stunden, zyklen, врем, наработ, 时间, 时长, 時間",
    "failures": "failures, failed, fails, faults, duds, rejects, rejected, defects, misfires, ratés "
    "| ausfäll, fehler, défaill, fallos, 失效数, "
    "故障数",
    "status": "status, event | censor, suspen, zensi, censur, 截尾, 删失, 状态",
    "profile": " | profile, environment, 剖面",
    "quality": " | quality",
    "cumulative": "cum, to date, so far, ytd, running total | cumul, kumul, acumul, 累计, 累积, 累計",
    "total": "total, sum, overall | gesamt, summe, всего, 总",
}
HINTS = {
    kind: re.compile(rf"\b(?:{whole.strip() or '(?!)'})\b|{parts}".replace(", ", "|"))
    for kind, (whole, parts) in ((kind, words.split(" | ")) for kind, words in _HINTS.items())
}
#: Words in a remark that tell of a unit which did not fail, and of one which did.
_SURVIVAL = re.compile(
    r"\b(?:run[ -]?outs?|susp|suspen\w+|censor\w+|censur\w+|surviv\w+|unfailed|unbroken|intact|dnf|alive|end of test"
    r"|(?:did )?(?:no|not|non|never|without)[ -]?(?:yet )?(?:fail|br[eo]|fract|crack)\w*|(?:still )?in service"
    r"|still (?:running|working|ok|good)|test (?:was )?(?:stopped|ended|terminated)|durchl[aä]ufer|zensiert|überlebt"
    r"|(?:kein|ohne) (?:ausfall|bruch)|nicht (?:ausgefallen|gebrochen)|non rompu\w*|sans (?:rupture|défaillance)"
    r"|sin fall\w+|superviv\w+|sobreviv\w+|sopravviss\w+|без отказа|не отказал\w*)\b"
    r"|截尾|删失|未失效|未故障|无故障|未断裂?|完好|中止|打ち?切り?|未破断"
)
_FAILURE = re.compile(
    r"\b(?:fail(?:ed|ure|s)?|broken?|fractured|seized|ausfall|ausgefallen|n\.?i\.?o)\b|失效|故障|失败"
)


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Text without the differences that people do not mean: case, width, stray and invisible spaces."""
    if text.isascii():
        return " ".join(text.lower().split())
    text = re.sub("[\u200b-\u200f\u2060\ufeff\u00ad]", "", unicodedata.normalize("NFKC", text))
    return " ".join(re.sub("[\u2010-\u2015]", "-", text).replace("’", "'").casefold().split())


def _squash(text: str) -> str:
    return re.sub(r"[\s_\-./:?*]+", "", text)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split(", "))


def _index(table: dict[str, str]) -> dict[str, str]:
    return {_squash(word): key for key, words in table.items() for word in _words(words)}


YES = _words("yes, y, true, 是, 有")
NO = _words("no, n, false, 否, 无")
#: Remarks that are used both of a unit that failed and of one that did not.
UNCLEAR_ENDS = _words("none, ok, good, removed, stopped, withdrawn, discontinued, terminated, aborted, end, completed")
UNCLEAR_ENDS |= _words("sold, retired, scrapped, lost, scheduled replacement, preventive replacement, preventive, pm")
#: What other tools write for a cell without a value, such as the open end of an interval.
MISSING = _words("*, -, ., na, n/a, nan, null, none")
OPEN_END = MISSING | _words("inf, infinity, ∞")

#: What a status says: "left" and "interval" are failures at an age that is not known exactly.
OUTCOMES = _index(
    {
        "failed": "f, fail, failed, failure, fails, fault, faulty, broken, dead, ng, nok, not ok, "
        "no go, unsuccessful, "
        "✗, ✘, ×, 失效, 故障, 失败, 损坏, 不合格, 不通过, 未通过, 不成功, 已失效",
        "passed": "p, s, pass, passed, success, successful, succeeded, ok, good, go, survived, survivor, no failure, "
        "not failed, unfailed, working, ✓, ✔, √, 成功, 通过, 合格, 正常, 完好, 未失效, 无故障, 未故障",
        "censored": "suspended, suspension, susp, censored, right censored, running, still running, runout, alive, "
        "in service, did not fail, nofail, 截尾, 删失, 右删失, 右截尾, 中止, 悬置, 运行中",
        "left": "left censored, 左删失",
        "interval": "interval, interval censored, 区间删失, 区间",
    }
)
#: Words that are clear only in a column which is known to be the status of lifetimes.
LIFE_OUTCOMES = {"exact": "failed", "right": "censored", "left": "left"}

TIME_UNITS = _index(
    {
        "ms": "ms, msec, millisecond, milliseconds",
        "s": "s, sec, secs, second, seconds, sek, sekunden, secondes, segundos, 秒",
        "min": "min, mn, mins, minute, minutes, minuten, minutos, мин, 分钟, 分",
        "h": "h, hr, hrs, hour, hours, std, stunden, heures, horas, h:mm, hh:mm, h:mm:ss, hh:mm:ss, ч, 小时, 時間",
        "d": "d, day, days, tage, jours, días, 天",
        "weeks": "wk, wks, week, weeks, wochen, 周",
        "months": "month, months, 月",
        "years": "yr, yrs, year, years, jahre, 年",
        "cycles": "cyc, cycle, cycles, zyklen, 次, 循环, 循环次数",
        "kilocycles": "kilocycles, kcycles",
        "km": "km, kilometers, kilometres, 公里, 千米",
        "miles": "mi, mile, miles",
    }
)
#: Words that give a unit wherever they stand in a header. "Second" and "min" may mean other things, so are not here.
_UNITS_WITHIN = {
    "ms": r"\b(?:ms|millis\w*)\b",
    "s": r"\b(?:secs?|seconds|secondes|segundos)\b|sekunden|秒",
    "min": r"\b(?:mins|minutes|minutos)\b|minuten|分钟|分数",
    "h": r"\b(?:hrs|hours|heures|horas)\b|stunden|小时",
    "d": r"\b(?:days|jours|días)\b|tage\b|天数|日数",
    "weeks": r"\bweeks\b|wochen",
    "months": r"\bmonths\b|monate",
    "years": r"\byears\b|jahre",
    "cycles": r"\b(?:cycles|ciclos)\b|zyklen|lastwechsel|循环",
    "miles": r"\b(?:miles|mileage)\b",
    "km": r"\b(?:km|kilomet\w+)\b",
    "revolutions": r"\b(?:revs|revolutions)\b",
    "landings": r"\blandings\b",
}
COUNT_UNITS = _words("n, #, no, count, number, qty, pcs, ea, units, 次, 个, 件, 台, 发, 只, 套")

TIMES = ("time", "failure_time", "survivor_time", "trial_time", "exposure", "after", "by", "entered")
COUNTS = ("trials", "count", "failures", "successes", "survivors")
#: Columns of yes or no, and the column of counts that each may turn out to be.
FLAGS = {"failed": "failures", "passed": "successes", "censored": "survivors"}
_SUMS = ("trials", "failures", "successes", "failed", "passed")

_TOTAL = re.compile(
    r"(?:(?:grand|sub|overall)[ -]?)?(?:totals?|sum)(?:\W.*)?|.*\W(?:sub)?totals?\W*|all|overall|σ|∑"
    r"|.*(?:合计|总计|小计|共计|总和|汇总|总数|累计)\W*"
)
_STATISTIC = re.compile(
    r"(?:mean|average|avg|median|min|minimum|max|maximum|sd|std|st ?dev|std ?dev|standard deviation|variance"
    r"|平均|平均值|均值|中位数|最小值|最大值|标准差|方差)\W*"
)
_STRONG_NAMES, _WEAK_NAMES = _index(ROLES), _index(_WEAK)
_NOTE = re.compile(r"(.+?) ?[(\[【](.*)[)\]】]|(.+?)(?: in |[ _/,] ?)([^ _/]+)")
_CODE = re.compile(r"([01]) ?[=:-] ?([^,;/01]+)|([^,;/01]+?) ?[=:] ?([01])")


def outcome(text: str) -> str | None:
    """What the text of a status cell says, if it is clear."""
    return OUTCOMES.get(fold(text).replace(" ", "").replace("-", "").replace("_", "").rstrip("."))


def time_unit(text: str) -> str | None:
    """The unit of time, or of use, that `text` is a known spelling of."""
    return TIME_UNITS.get(_squash(fold(text)).strip("()[]"))


def unit_label(text: str) -> str:
    """A unit in the one spelling by which units are compared. An unknown one is a unit all the same."""
    return time_unit(text) or fold(text).rstrip(".")


def _spaced(title: str) -> str:
    """A header with spaces between its words, whatever parted them."""
    return re.sub(r"[^\w#%°]+|_", " ", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", title)))


def hints(title: str) -> set[str]:
    """The kinds of `HINTS` that a header has a word of."""
    words = _spaced(title)
    return {kind for kind, hint in HINTS.items() if hint.search(words)}


def noted_unit(title: str) -> str | None:
    """The unit that a header gives: anything in brackets at its end, a known last word, or a plain one anywhere."""
    if match := re.search(r"[(\[【](?:in )?([^()\[\]]+)[)\]】]$", fold(title)):
        return unit_label(match[1])
    words = re.split(r"[ _/,]+", fold(title))
    if (len(words) > 1 or len(words[0]) > 1) and (last := time_unit(words[-1])):
        return last
    return next((unit for unit, pattern in _UNITS_WITHIN.items() if re.search(pattern, _spaced(title))), None)


def survives(text: str, plainly: bool = False) -> bool:
    """Whether a remark says that the unit did not fail; `plainly`, and nothing else. One letter may be any code."""
    text = fold(text)
    if len(text) > 1 and outcome(text) in ("passed", "censored"):
        return True
    return bool(_SURVIVAL.fullmatch(text.rstrip(".")) if plainly else _SURVIVAL.search(text) and not fails(text))


def fails(text: str) -> bool:
    """Whether a remark says that the unit failed."""
    return _FAILURE.search(_SURVIVAL.sub("", fold(text))) is not None


@lru_cache(maxsize=4096)
def is_total(text: str) -> bool:
    """Whether `text` labels a row of totals."""
    return _TOTAL.fullmatch(fold(text).replace("合 计", "合计").replace("总 计", "总计")) is not None


@lru_cache(maxsize=4096)
def is_statistic(text: str) -> bool:
    """Whether `text` labels a row of means or the like."""
    return _STATISTIC.fullmatch(fold(text)) is not None


class Heading(NamedTuple):
    """What a header cell says."""

    role: str
    weak: bool = False
    unit: str | None = None


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading | None:
    """The meaning of a header cell. A note beside the name, such as "(h)", counts only if we understand it."""
    text = fold(text)
    if len(text) > 100 or re.fullmatch(r"s[ /_]?(n|no)\.?", text):  # S/N is no count of successes.
        return None
    if found := _name(text):
        return found
    rest = HINTS["cumulative"].sub("", re.sub("cumulat(?:ive|ed)", "cum", text)).strip(" .()")
    if (found := _name(rest)) and found.role in _SUMS and "cumulative" in hints(text):
        return Heading(FLAGS.get(found.role, found.role))
    match = _NOTE.fullmatch(text)
    found = _name(match[1] or match[3]) if match else None
    if not match or not found:
        return None
    role, note = found.role, (match[2] or match[4] or "").strip()
    if role in TIMES:
        unit = time_unit(note.removeprefix("in "))
        return found._replace(unit=unit) if unit else None
    if (same := _name(note)) and same.role == role and match[2]:
        return found
    if role in COUNTS or (role in FLAGS and note in COUNT_UNITS):
        return found._replace(role=FLAGS.get(role, role)) if note in COUNT_UNITS else None
    if role in FLAGS or role == "status":
        return _coded(found, note)
    return (
        found._replace(unit=note if role == "value" else None)
        if match[2] or (role == "value" and _is_unit(text))
        else None
    )


def _is_unit(text: str) -> bool:
    return re.search(r"(?:/| in )[^ ]{1,5}$", text) is not None


def _name(text: str) -> Heading | None:
    key = _squash(text)
    counted = re.fullmatch(r"(?:numberof|numof|noof|#of|number|num|no|n|#)(.{4,})", key)
    role = _STRONG_NAMES.get(key) or _WEAK_NAMES.get(key)
    if role is None and counted and (role := _STRONG_NAMES.get(counted[1])):
        # "No failure" is a verdict, and "No. failed" a count.
        known = (role in COUNTS or role in FLAGS) and not re.fullmatch(r"no fail(ure)?", text)
        return Heading(FLAGS.get(role, role)) if known else None
    if role is None:
        return None
    named_unit = TIME_UNITS.get(key) or next((TIME_UNITS[word] for word in ("hours", "cycles") if word in key), None)
    return Heading(role, key in _WEAK_NAMES, named_unit if role in TIMES else None)


def _coded(found: Heading, note: str) -> Heading | None:
    """A status or flag with a note such as "y/n" or "1 = failed"."""
    meanings = set()
    for match in _CODE.finditer(note):
        digit, word = match[1] or match[4], (match[2] or match[3]).strip()
        if found.role in FLAGS and (word in YES or word in NO):
            meanings.add((found.role == "failed") == ((word in YES) == (digit == "1")))
        elif (said := outcome(word)) in ("failed", "passed", "censored"):
            meanings.add((said == "failed") == (digit == "1"))
        else:
            return None
    if not meanings:
        words = [word.strip() for word in re.split(r"[/,]| or ", note)]
        return found if all(w in YES or w in NO or w in ("0", "1") or outcome(w) for w in words) else None
    if len(meanings) > 1:
        return None
    one_fails = meanings.pop()
    if found.role in FLAGS:
        return found if one_fails == (found.role == "failed") else None
    return Heading("failed" if one_fails else "passed")
