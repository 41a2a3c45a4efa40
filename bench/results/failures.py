"""Explains each failure of a run: what happened, when, after which commands, and what usually cures it."""

import json
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from bench.core.checks import CheckResult
from bench.core.durations import format_duration
from bench.core.formatting import format_quantity
from bench.core.recording.reader import Recording
from bench.core.summary import Difference
from bench.results.glossary import Glossary
from bench.rig.verdict import COMPLETED

_ROWS_READ = 2000  # commands, back from the failure
_MOST_COMMANDS = 4
_COMMAND_DIGITS = 5


@dataclass(frozen=True)
class Failure:
    """A check that failed, or a caution that was raised, in plain words."""

    name: str
    label: str
    outcome: str  # "FAIL" or "caution"
    time_s: int
    happened: str
    rule: str
    commands: list[str]
    cure: str

    def lines(self, with_commands: bool = True) -> list[tuple[str, str]]:
        """Headings and their texts. Several commands stand under one heading."""
        lines = [("What happened", self.happened), ("The rule", self.rule)]
        if with_commands:
            lines += (("" if place else "Last commands", text) for place, text in enumerate(self.commands))
        return [*lines, ("Usual cure", self.cure)] if self.cure else lines


def violated_checks(recording: Recording) -> list[tuple[CheckResult, str]]:
    """The checks that have failed and the cautions, each with its outcome. Failures lead, and the earliest is first."""
    status = recording.status
    found = [(check, "FAIL") for check in status.checks if check.passed is False and check.spans_s]
    found += [(caution, status.caution_outcome) for caution in status.cautions]
    return sorted(found, key=lambda each: (each[1] != "FAIL", each[0].first_violation_s))


def by_divergence(differences: Iterable[Difference]) -> list[Difference]:
    """The signals of a replay that diverged lead, and the earliest is first."""
    return sorted(differences, key=lambda each: (each.first_divergence_s is None, each.first_divergence_s))


def explain_failures(recording: Recording) -> list[Failure]:
    """One explanation for each of `violated_checks`, in that order."""
    glossary = Glossary(recording.meta)
    failures = []
    for check, outcome in violated_checks(recording):
        label = glossary.check(check)
        time_s = check.first_violation_s or 0
        happened = f"At {glossary.moment(time_s)}, {check.detail}."
        if check.name == COMPLETED:
            happened = recording.status.reason  # which says how the controller failed
        elif (check.worst_margin or 0) < 0:
            happened += f" At worst: {glossary.margin(check)}."
        commands = last_commands(recording, glossary, time_s, check.name.rpartition(".")[0])
        failures.append(
            Failure(check.name, label.text, outcome, time_s, happened, f"{check.rule}.", commands, label.cure)
        )
    return failures


@dataclass
class _LastCommand:
    """The last command to one register or CAN id."""

    target: str
    sent_s: int
    meaning: str
    refusal: str | None
    since_s: int  # when the same command was first sent, as far as the rows were read
    change_seen: bool = False  # whether a different one was found before it


def last_commands(recording: Recording, glossary: Glossary, time_s: int, device: str = "") -> list[str]:
    """What the controller had last sent by that second, as sentences. Refusals lead, and then the latest changes.

    If the named `device` takes commands, only those count.
    """
    rows = list(_commands_before(recording, time_s, device))
    latest: dict[tuple[str, int | None], _LastCommand] = {}
    for sent_s, target, address, meaning, refusal in rows:
        command = latest.setdefault((target, address), _LastCommand(target, sent_s, meaning, refusal, sent_s))
        if (meaning, refusal) != (command.meaning, command.refusal):
            command.change_seen = True
        elif not command.change_seen:
            command.since_s = sent_s
    if not latest:
        return ["None had reached the bench by then."]
    ordered = sorted(latest.values(), key=lambda command: (command.refusal is None, -command.since_s))
    sentences = [_sentence(command, glossary, len(rows) < _ROWS_READ) for command in ordered[:_MOST_COMMANDS]]
    if len(ordered) > _MOST_COMMANDS:
        sentences.append(f"And {len(ordered) - _MOST_COMMANDS} more. `h2bench export --table commands` lists them all.")
    return sentences


def _sentence(command: _LastCommand, glossary: Glossary, read_all: bool) -> str:
    values = []
    for name, value in json.loads(command.meaning).items():
        label = glossary.signal(name)
        values.append(f"{label.text} {format_quantity(value, label.unit, _COMMAND_DIGITS)}")
    text = f"To {command.target} at {format_duration(command.sent_s)}: {', '.join(values) or 'a command'}"
    if command.refusal:
        return f"{text}, which was refused ({command.refusal})."
    if command.since_s < command.sent_s and (command.change_seen or read_all):
        return f"{text}, unchanged since {format_duration(command.since_s)}."
    return f"{text}."


def _commands_before(recording: Recording, time_s: int, device: str) -> Iterator[tuple[Any, ...]]:
    """The newest first, each with its time, the name of its target, its address, its values and its refusal."""
    units = {int(unit_id): name for unit_id, name in recording.meta.get("unit_names", {}).items()}
    frames = {int(can_id): name for can_id, name in recording.meta.get("can_names", {}).items()}
    own_units = ", ".join(str(unit_id) for unit_id, name in units.items() if name == device)
    own_frames = ", ".join(str(can_id) for can_id, name in frames.items() if name == device)
    only = ""
    if own_units or own_frames:
        only = f"AND (unit_id IN ({own_units}) OR unit_id IS NULL AND address IN ({own_frames}))"
    sql = (
        "SELECT time_s, unit_id, address, meaning, refusal FROM commands "
        f"WHERE rowid <= ? AND source = 'controller' {only} ORDER BY rowid DESC LIMIT ?"
    )
    for sent_s, unit_id, address, meaning, refusal in recording.query(sql, _last_row(recording, time_s), _ROWS_READ):
        target = (
            frames.get(address, f"CAN id 0x{address:X}") if unit_id is None else units.get(unit_id, f"unit {unit_id}")
        )
        yield sent_s, target, address, meaning, refusal


def _last_row(recording: Recording, time_s: int) -> int:
    """The row id of the last command up to that second. It bisects, since the table is long and has no index."""
    (last,) = recording.query("SELECT coalesce(max(rowid), 0) FROM commands").fetchone()
    sql = "SELECT time_s FROM commands WHERE rowid >= ? LIMIT 1"
    return bisect_right(range(1, last + 1), time_s, key=lambda row: recording.query(sql, row).fetchone()[0])
