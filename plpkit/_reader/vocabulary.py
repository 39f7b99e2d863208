"""The words that people write in headers, and what each says about its column."""

import re
from typing import NamedTuple

from plpkit._reader.cells import clean

_UNIT_WORDS = {
    "seconds": "s sec secs second sekunden",
    "minutes": "min mins minute minuten",
    "hours": "h hr hrs hour std stunden betriebsstunden heures horas",
    "days": "d day tage jours dias",
    "weeks": "wk wks week wochen",
    "months": "month monate",
    "years": "yr yrs year jahre",
    "cycles": "cycle zyklen",
    "km": "kilometers kilometres",
    "miles": "mi mile",
    "rounds": "",
    "landings": "",
}
UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in [unit, *words.split()]}

_TOTAL = "(?:cum|cumul|cumulative|cumulated|accumulated|total)"
_USE = "(?:operating|operation|op|running|run|test|flight|engine|machine|service|usage|cpu|system)"
_AT_FAILURE = "(?: (?:at|of|to) (?:failure|fault|event|repair))?"
_FAILURE = "(?:failure|fail|fault|event|breakdown|incident|repair)"
_FAILURES = "(?:failures|faults|events|defects|errors|repairs)"
_NUMBER = "(?:id|no|nr|num|number)"
_THING = (
    "(?:system|sys|unit|asset|machine|equipment|vehicle|device|serial|engine|aircraft|tail|truck"
    "|bus|pump|turbine|prototype|rig|anlage|maschine)"
)
# A header is of the first kind that it matches in full, once a unit in it is replaced by "time".
_KINDS = {
    # These look like times, but are neither ages nor gaps.
    "other": r"year|mtbf.*|mttr.*|mean time.*|(?:down|repair|outage) ?time.*|duration.*|interval",
    "gap": r"if|(?:gaps?|tb[fe]|delta)(?: time)?|time (?:gap|delta)"
    r"|.*\btimes? (?:between|since (?:last|prev)).*"
    rf"|inter ?(?:failure|arrival|event)(?: times?)?|{_FAILURE} (?:gap|interval)s?(?: time)?",
    "age": rf"ft|(?:{_USE} )?age(?: time)?{_AT_FAILURE}|odometer|mileage|time meter|meter reading"
    rf"|{_TOTAL} (?:{_USE} |{_FAILURE} )?times?{_AT_FAILURE}|time {_TOTAL}|time to event"
    r"|time since (?:new|start)",
    # These hold ages more often than not, but people also write them over gaps.
    "time": rf"t|ttf|(?:{_USE} |{_FAILURE} |elapsed )?times?{_AT_FAILURE}(?: \d)?"
    r"|zeit|ausfallzeit(?:punkt)?|betriebszeit|temps|tiempo",
    "date": rf"(?:{_FAILURE} )?(?:date|date ?time|time ?stamp){_AT_FAILURE}|date failed|failed at"
    r"|datum|fecha",
    "interval end": r"end|to|stop|tstop|(?:interval|period) end(?: time)?|end (?:time|of interval)"
    r"|time at end(?: of interval)?",
    "start": r"from|tstart|(?:interval )?(?:start|entry)(?: time| age| date)?"
    r"|(?:in service|install|installation|commissioning) date|installed|commissioned",
    "system": rf"{_THING}s?(?: ?{_NUMBER}| name| tag)?|s n|sn|vin",
    "id": "id",
    "number": rf"fn|i|no|nr|index|{_FAILURE} {_NUMBER}",
    "event": r"(?:event|status|state)(?: type| code)?|failed|failure|(?:state )?f (?:or )?[se]"
    r"|s f e|ereignis",
    "type": "type|kind",
    "grouped": "grouped",
    "retirement": r"retirement|retired|failure retirement",
    "censoring": r"(?:is |right )?(?:cens|censor|censored|censoring|suspended|suspension)",
    "interval count": rf"fc|{_FAILURES} (?:in|per) (?:interval|period|time)",
    "cumulative count": rf"cfc|{_TOTAL} (?:(?:{_NUMBER} of )?{_FAILURES}|(?:failure )?count)",
    "frequency": r"freq|frequency|number in state",
    "count": rf"n|counts?|qty|quantity|anzahl|{_FAILURE} counts?"
    rf"|(?:(?:n|{_NUMBER}) (?:of )?)?{_FAILURES}",
}
TIME_KINDS = ("age", "time", "gap", "date", "interval end")
EVENT_KINDS = ("event", "retirement", "censoring")
COUNT_KINDS = ("interval count", "frequency", "count")

_RETIRED = "retire|decommission|scrap|dispos|withdraw|out of service|removed|removal|stillleg"
# What a header is about, by any word in it. A topic only weighs the evidence of the values.
_TOPICS = {
    "cost": r"cost|price|spend|expense|kosten|\b(?:eur|usd|gbp|chf)\b|down ?time|labou?r|duration",
    "failures": r"\b(?:failures|faults|bugs|defects|errors|repairs|incidents|breakdowns|fixes"
    r"|crashes|issues|tickets|outages|trips|problems|claims|ausfälle)\b"
    r"|\b(?:failure|fault|bug|defect|error|incident|crash|issue|ticket) count",
    "remark": r"remark|comment|\bnotes?\b|descr|summary|\btitle|\btext\b|message|bemerk|beschreib",
    "work type": r"(?:order|work|wo|job|issue|task|activity|maint\w*|notification|ticket|record)"
    r" ?(?:item )?(?:type|class|category|kind)|^(?:type|kind|tracker|auftragsart)$",
    "end": r"truncat|censor|end of (?:obs|test|study|data|record)|(?:observation|test|study) end"
    rf"|observed (?:to|until)|follow ?up|{_RETIRED}"
    r"|\bat end|current (?:age|hours|mileage|meter|km|miles|cycles)",
    "start": r"install|commission|in(?:to)? service|\bbuilt|manufactured|start ?up|inbetrieb|entry"
    r"|(?:observation|test|study) start|start of (?:obs|test|study)|\bat start|observed from",
    "label": r"\b(?:mode|cause|severity|sev|priority|prio|class|classification|category|level"
    r"|phase|stage|version|build|release|sprint|shift|ticket|part|component|module|subsystem|crew"
    r"|team|technician|assignee|reporter|author|points|votes|rating|score|criticality)s?\b"
    r"|code\b|\b(?:impact|result|outcome|conclusion|reason|symptom|operator|branch|causa|ursache)",
    "failure": r"\b(?:fail\w*|fault|bug|defect|error|repair|incident|breakdown|fehler)\b",
    "place": r"functional loc|\btag\b|\bfloc\b|\bline\b|compressor|generator|boiler|crane|server"
    r"|host|subject|patient|\b(?:[eé]quip[oe]|m[aá]quina|macchin|maskin|maszyn|ger[aä]t|fahrzeug)",
}
_GROWTH_TOPICS = {
    "effectiveness": r"^(?!.*\b(?:cost|overall|equipment)\b).*"
    r"\b(?:fefs?|effectiveness|efficacy|wirksamkeit|fix (?:eff|factor))\b",
    "factor": r"^(?:ef|eff|(?:eff )?factor)$",  # an effectiveness only beside classes
    "class": r"class|\b(?:type|category|kind|klasse)\b",
    "mode": r"^(?:(?:failure|fail|fault|bd) ?)?modes?\b|^fm\b|ausfallart|fehlerart",
    "cause": r"\b(?:cause|problem|mechanism|ursache)\b|(?:failure|fault|defect) code",
}
_AGE = re.compile("age|time|meter|mileage|odometer|entry|start|end|observed|follow|truncation")
_TIMING = {
    "after": r"updat|modif|chang|clos|resol|complet|finish|\bend|\bdue|fixed|restor|target|sched"
    r"|return|\bback\b|\bup\b",
    "at": r"creat|open|report|occur|rais|logg|submit|detect|discover|found|malfunction|fail|fault"
    r"|breakdown|incident|happen",
}


class Meaning(NamedTuple):
    """What a header says: the kind of its column, and the unit of time."""

    kind: str | None
    unit: str | None


def words(text: str) -> str:
    """Reduce text to lower-case words, whatever its punctuation."""
    return " ".join(re.findall(r"[^\W_]+", clean(text).casefold()))


def meaning(header: str) -> Meaning:
    """Interpret a header such as 'Time to Event (h)', 'tbf_days' or 'AssetID'."""
    header = clean(header)[:200]
    name = words(header)
    if header == "#":
        return Meaning("number", None)
    if name in ("d", "s", "min"):  # alone, these are seldom units of age
        return Meaning(None, None)
    for spelling in (name, _parted(header)):
        if (found := _interpret(spelling)).kind:
            return found
    # An unknown remark may be a unit, as in "Time (1000 h)", or a legend, as in "Event (F/E)".
    if remarked := re.fullmatch(r"(.+?)[(\[](.+)[)\]]", header):
        kind = _interpret(words(remarked[1])).kind
        return Meaning(kind, remarked[2] if kind in TIME_KINDS else None)
    return Meaning(None, None)


def topic(header: str) -> str | None:
    """Return what a header is about, such as "cost" for 'ACTTOTALCOST' or 'Parts ($)'."""
    return "cost" if re.search("[$€£¥]", header) else _first_found(_TOPICS, header)


def growth_topic(header: str) -> str | None:
    """Return what a header would be about in the log of a growth test."""
    return _first_found(_GROWTH_TOPICS, header)


def timing(header: str) -> str | None:
    """Tell whether a header dates something "at" a failure, as 'Created' does, or "after" it."""
    return _first_found(_TIMING, header)


def unit_in(header: str) -> str | None:
    """Return the unit that a header of any kind mentions."""
    names = _parted(re.sub("['’]s\\b", "", header[:200])).split()
    return next((UNITS[name] for name in names if name in UNITS and len(names) > 1), None)


def speaks_of_retirement(header: str) -> bool:
    """Tell whether a header means a retirement: 'Scrapped on' does, 'Observed until' does not."""
    return bool(re.search(_RETIRED, words(header)))


def speaks_of_age(header: str) -> bool:
    """Tell whether a header has a unit or a word for an age, as 'Hours at installation' has."""
    return any(name in UNITS or _AGE.fullmatch(name) for name in _parted(header[:200]).split())


def _first_found(patterns: dict[str, str], header: str) -> str | None:
    name = _parted(header[:200])
    return next((key for key, pattern in patterns.items() if re.search(pattern, name)), None)


def _parted(header: str) -> str:
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))


def _interpret(name: str) -> Meaning:
    unit = next((UNITS[word] for word in name.split() if word in UNITS), None)
    spellings = [name]
    if unit:
        spellings.append(" ".join("time" if word in UNITS else word for word in name.split()))
        spellings.append(" ".join(w for w in name.split() if w not in UNITS and w != "in"))
    for spelling in spellings:
        for kind, pattern in _KINDS.items():
            # "Failure (h)" holds times: a unit rules out the kinds that have none.
            if re.fullmatch(pattern, spelling) and (kind != "event" or spelling == name):
                return Meaning(kind, unit)
    return Meaning(None, unit)
