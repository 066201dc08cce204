"""Recognising logs by their content."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.core.errors import InputError
from trajrecon.drafting.logs import instruments
from trajrecon.drafting.logs.answers import Answers
from trajrecon.drafting.logs.heights import Profile
from trajrecon.drafting.logs.loggers import LATENCIES, logger_log
from trajrecon.drafting.logs.stream import AIDS, WORDS, Account, Log, Stream
from trajrecon.drafting.logs.tables import CATS, Surveyed, survey_file
from trajrecon.drafting.suggestion import is_data_file
from trajrecon.formats.readers import built_in_for, is_logger, logger_for
from trajrecon.formats.text import open_bytes
from trajrecon.sensors.barometer import pressure_altitude

_USUAL_LATENCY = 0.1  # s: from a fix to its arrival over a serial line


def read_logs(paths: Sequence[Path], account: Account, answers: Answers | None = None) -> list[Log]:
    """In the order of the paths. A file that only completes another's IMU has no Log of its own."""
    answers, notes = answers or Answers(), Account(assumed=account.assumed, warnings=account.warnings)
    _refuse_repeats(paths)
    opened = [_open(path, answers, notes) for path in paths]
    known = [stream for log in opened if isinstance(log, Log) for stream in log.streams]
    streams = _of_tables([own for own in opened if isinstance(own, Surveyed)], known, answers)
    answers.refuse_unused()
    logs = [own if isinstance(own, Log) else _log_of(own, streams) for own in opened]
    for log in logs:
        is_part = any(part.path == log.path for stream in streams for part in stream.rest)
        if not log.streams and not is_part:
            why = [line.partition(": ")[2] for line in notes.found if line.startswith(f"{log.path.name}: ")]
            raise InputError(f"{log.path} has no instrument that can be used: {'; '.join(why) or 'all are blank'}")
    account.found += [_described(log) for log in logs if log.streams] + notes.found
    account.found += [line for own in opened if isinstance(own, Surveyed) for line in own.unread_columns()]
    return [log for log in logs if log.streams]


def _refuse_repeats(paths: Sequence[Path]) -> None:
    seen: dict[bytes, Path] = {}
    for path in paths:
        with open_bytes(path) as stream:
            digest = hashlib.file_digest(stream, "sha256").digest()
        if digest in seen:
            same = "is named twice" if seen[digest] == path else f"is the same as {seen[digest]}"
            raise InputError(f"{path} {same}. Name each log once")
        seen[digest] = path


def _open(path: Path, answers: Answers, account: Account) -> Log | Surveyed:
    reader = built_in_for(path) or logger_for(path)
    if reader and is_logger(reader):
        return logger_log(path, reader, answers, account)
    if not reader and not is_data_file(path):
        raise InputError(f"{path} is no log: it looks like a mission. Name the logs, or use `trajrecon run {path}`")
    return survey_file(path, reader, answers, account)


def _of_tables(tables: Sequence[Surveyed], known: Sequence[Stream], answers: Answers) -> list[Stream]:
    """Pressures come before heights, whose units they show."""
    surveys = [survey for table in tables for survey in table.surveys]
    streams = list(instruments.inertial(surveys))
    streams += [stream for survey in surveys for stream in instruments.barometers(survey)]
    profiles = [profile for stream in (*known, *streams) if (profile := _profile(stream))]
    streams += [stream for survey in surveys for stream in instruments.receivers(survey, profiles, answers)]
    profiles = [profile for stream in (*known, *streams) if (profile := _profile(stream))]
    streams += [stream for survey in surveys for stream in instruments.altimeters(survey, profiles)]
    return streams + [stream for survey in surveys for stream in instruments.aids(survey)]


def _profile(stream: Stream) -> Profile | None:
    if "pressure" in stream.columns:
        return Profile.of(stream.time, pressure_altitude(stream.columns["pressure"]))
    return Profile.of(stream.time, stream.columns["height"]) if "height" in stream.columns else None


def _log_of(table: Surveyed, streams: Sequence[Stream]) -> Log:
    """A receiver's file with times of day or of week has the receiver's own stamps, which are not late."""
    own = [stream for stream in streams if stream.path == table.path]
    is_receivers = table.scale and all(stream.kind in ("gnss", *AIDS) for stream in own)
    latency = LATENCIES["CATS"] if table.logger == CATS else 0.0 if is_receivers else _USUAL_LATENCY
    own = [replace(stream, latency=latency) if stream.kind == "gnss" else stream for stream in own]
    return Log(table.path, table.logger, tuple(replace(stream, year=table.year) for stream in own), table.scale)


def _described(log: Log) -> str:
    kinds = {kind: [stream for stream in log.streams if stream.kind == kind] for kind in WORDS}
    parts = []
    for kind, own in ((kind, own) for kind, own in kinds.items() if own):
        first = own[0]
        values = np.nan_to_num(list(first.columns.values()))
        is_held = any(step["step"] == "held" for step in first.conditioning)
        time = first.time[np.diff(values, prepend=np.nan).any(axis=0)] if is_held else first.time
        rate = f" at {1 / middle(np.diff(time)):.3g} Hz" if len(time) > 1 else ""
        what = f"{len(own)} {WORDS[kind]}s" if own[1:] else WORDS[kind]
        what += " with no height" * (kind == "gnss" and not {"height", "z"} & first.columns.keys())
        parts.append(what + "".join(f" (with {part.path.name})" for part in first.rest) + rate)
    start, end = min(own.time[0] for own in log.streams), max(own.time[-1] for own in log.streams)
    return f"{log.path.name} ({log.logger}), {start:.1f} to {end:.1f} s: {', '.join(parts)}"
