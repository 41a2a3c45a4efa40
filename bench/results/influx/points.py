"""What each row and each fact of a recording becomes in InfluxDB."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bench.core.recording.reader import Recording
from bench.results.failures import explain_failures
from bench.results.glossary import Glossary
from bench.results.influx import protocol
from bench.results.influx.identity import Identity, field_name
from bench.results.influx.protocol import NANOSECONDS
from bench.rig.kpis import is_number

RENAMED = {"name": "series", "text": "what"}  # the columns of the tables other than `signals`
# A text field holds at most 64 kB. A part ends after an object if it can, as Grafana searches each for signals' names.
_PART = re.compile(r".{1,16000}(?:\Z|(?<=},))|.{16000}", re.DOTALL)
_LIMITS_EVERY_S = 30
_MESSAGE_KINDS = ("prediction", "decision", "projection")
_MOST_MESSAGE_FIELDS = 50
_NOT_FIELDS = ("time", "time_s", "run", "name", "reason", "row")


def limit_field(panel_title: str, label: str) -> str:
    """The field of `limits` that holds that line of that panel."""
    return field_name(f"{panel_title} {label}")


class Points:
    """Turns one run's rows and facts into InfluxDB's line protocol."""

    def __init__(self, meta: Mapping[str, Any]) -> None:
        self.identity = Identity.of(meta)
        self._tags = {"run": self.identity.run, "name": self.identity.name}
        self._signals = [signal["name"] for signal in meta["signals"]]
        self._keys = [f"{protocol.name(protocol.field_key(name))}=" for name in ("time_s", *self._signals)]
        self._panels = meta["panels"]
        self._glossary = Glossary(meta)

    def of_rows(self, table: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
        """Each row begins with its row id, which keeps apart the times of those within one second."""
        if table == "signals":
            yield from self._of_signals(rows)
            return
        for number, *values in rows:
            fields = {RENAMED.get(column, column): value for column, value in zip(columns, values, strict=True)}
            time_ns = self._time_ns(fields["time_s"]) + number % NANOSECONDS
            if table == "messages":
                yield from self._of_message(fields, number, time_ns)
            else:
                meant = json.loads(fields["meaning"]) if table == "commands" else {}
                yield protocol.line(table, self._tags, meant | fields | {"row": number}, time_ns)

    def of_fact(self, key: str, value: Any) -> Iterator[str]:
        """One entry of the table `meta`. The faults also become points of their own, for annotations."""
        yield from self._in_parts("meta", {"key": key}, {}, json.dumps(value), self._time_ns(0))
        for fault in value if key == "faults" else ():
            end_ms = self._time_ns(fault["end_s"] or self.identity.planned_s) // 10**6
            fields = {"what": f"{fault['name']}: {fault['text']}", "end_ms": end_ms}
            yield protocol.line(
                "faults", self._tags | {"fault": fault["name"]}, fields, self._time_ns(fault["start_s"])
            )

    def of_violations(self, recording: Recording) -> Iterator[str]:
        """Each span in which a check or a caution was violated so far."""
        status = recording.status
        for check in (*status.checks, *status.cautions):
            tags = self._tags | {"check": check.name}
            for start_s, end_s in check.spans_s:
                span = {"what": f"{check.name}: {check.detail}", "end_ms": self._time_ns(end_s) // 10**6}
                yield protocol.line(
                    "violations", tags, span | {"label": self._glossary.check(check).text}, self._time_ns(start_s)
                )

    def of_status(self, recording: Recording, rows: Mapping[str, int] | None, at_s: int) -> Iterator[str]:
        """The verdict, or how things stand so far, as points at the plant time `at_s`.

        `rows` counts each table, once nothing more will come.
        """
        status = recording.status
        meta = recording.meta
        time_ns = self._time_ns(at_s)
        outcomes = [(check, status.outcome_of(check)) for check in status.checks]
        outcomes += [(caution, status.caution_outcome) for caution in status.cautions]
        glossary = self._glossary
        failures = {failure.name: failure for failure in explain_failures(recording)}
        for check, outcome in outcomes:
            tags = self._tags | {"check": check.name}
            texts = {"outcome": outcome, "rule": check.rule, "detail": check.detail}
            texts |= {"margin": check.margin_text.strip(), "first_violation": check.first_violation_text}
            texts |= {"label": glossary.check(check).text, "margin_words": glossary.margin(check)}
            failure = failures.get(check.name)
            texts["commands"] = " ".join(failure.commands) if failure else ""
            texts["cure"] = failure.cure if failure else ""
            yield protocol.line("checks", tags, texts | {"worst_margin": check.worst_margin}, time_ns)
        for name, value in status.kpis.items():
            label = glossary.kpi(name)
            words = {"label": label.text, "unit": label.unit, "value_words": glossary.kpi_value(name, value)}
            yield protocol.line("kpis", self._tags | {"kpi": name}, {"value": value, **words}, time_ns)
        ends_now = recording.is_running and self.identity.is_real_time
        fields = {
            "verdict": status.word,
            "reason": status.reason,
            "scenario": meta["name"],
            "controller": meta["controller"],
            "from_ms": str(self._time_ns(0) // 10**6),
            "to_ms": "now" if ends_now else str(self._time_ns(meta["duration_s"]) // 10**6),
            "rows": json.dumps(rows),
        }
        yield protocol.line("runs", self._tags, fields, time_ns)

    def _time_ns(self, time_s: int) -> int:
        return (self.identity.origin_s + time_s) * NANOSECONDS

    def _of_signals(self, rows: Sequence[Sequence[Any]]) -> Iterator[str]:
        head = protocol.series("signals", self._tags)
        keys = self._keys
        for _, *row in rows:
            pairs = [key + repr(v) for key, v in zip(keys, row, strict=True) if v is not None and abs(v) < math.inf]
            yield f"{head} {','.join(pairs)} {self._time_ns(row[0])}"
            if row[0] % _LIMITS_EVERY_S == 0:
                yield protocol.line("limits", self._tags, self._limits(row), self._time_ns(row[0]))

    def _limits(self, row: Sequence[Any]) -> dict[str, float]:
        """They are data, since a scenario can move them."""
        limits = {"time_s": row[0]}
        for panel in self._panels:
            level = row[1 + self._signals.index(panel["traces"][0]["signal"])] or 0
            for limit in panel["limits"]:
                if not limit.get("far") or level > limit["value"] / 2:
                    limits[limit_field(panel["title"], limit["label"])] = limit["value"]
        return limits

    def _of_message(self, fields: dict[str, Any], number: int, time_ns: int) -> Iterator[str]:
        text = fields.pop("json")
        yield from self._in_parts("messages", {}, fields | {"kind": fields["kind"][:200], "row": number}, text, time_ns)
        if fields["kind"] in _MESSAGE_KINDS:
            message = json.loads(text)
            plain = (
                key
                for key in message
                if re.fullmatch(r"([A-Za-z]\w{0,42}\.)?[a-z][a-z0-9_]{0,60}", key) and key not in _NOT_FIELDS
            )
            numbers = [(key, message[key]) for key in plain if is_number(message[key])][:_MOST_MESSAGE_FIELDS]
            own = {**dict(numbers), "time_s": fields["time_s"], "reason": str(message.get("reason", ""))[:300] or None}
            yield protocol.line(f"{fields['kind']}s", self._tags, own, time_ns)

    def _in_parts(
        self, measurement: str, tags: dict[str, str], fields: dict[str, Any], text: str, time_ns: int
    ) -> Iterator[str]:
        parts = _PART.findall(text)
        for number, part in enumerate(parts):
            own = fields | {"json": part, "parts": len(parts)}
            yield protocol.line(measurement, self._tags | tags | {"part": str(number)}, own, time_ns)
