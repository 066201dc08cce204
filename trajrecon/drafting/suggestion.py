"""For a bare file of data: what it holds, and a `data` block to start from. The answer is YAML with comments.

A unit or a time scale that the file does not state is never guessed: it is left in capitals to be filled in.
"""

import re
import textwrap
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.core.units import unit_factor
from trajrecon.drafting.yaml_text import inline
from trajrecon.dynamics.imu import Imu
from trajrecon.formats.ccsds.message import Message
from trajrecon.formats.ccsds.tables import read_message
from trajrecon.formats.ccsds.tdm_segments import link_of
from trajrecon.formats.column_names import opposite_names, our_names, split_unit, time_rank
from trajrecon.formats.contents import WORKBOOK, ColumnGroup, ListedColumn, as_remarks, column_groups, labels_of
from trajrecon.formats.delimited.cells import is_calendar, plain_number
from trajrecon.formats.delimited.header import normalized
from trajrecon.formats.delimited.packed_angles import Packing
from trajrecon.formats.delimited.spelled_angles import is_spelled_unit
from trajrecon.formats.delimited.units import is_unit, stated_unit
from trajrecon.formats.readers import READERS, ask_plug_ins, built_in_for, logger_for, reader_after
from trajrecon.formats.soundings import igra, sharppy
from trajrecon.formats.tables import read_table
from trajrecon.formats.text import is_ccsds, open_text
from trajrecon.formats.times.cells import YEARLESS
from trajrecon.formats.workbooks import is_workbook
from trajrecon.mission.registry import SENSORS
from trajrecon.world.dates import DAY, SCALE_WORDS, date_text, read_stamp
from trajrecon.world.time_scales import Epoch

_MISSION_KEY = re.compile(r"""(?:^|[{,])\s*["']?(?:vehicles|sensors|include|format)["']?\s*:""", re.MULTILINE)
_STREAM_SENSORS = {"imu": "strapdown_imu", "gnss": "gnss", "baro": "barometer", "axial": "axial_accelerometer"}
_STREAM_SENSORS |= {"mag": "magnetometer", "pitot": "pitot"}
_DEW = re.compile(r"dew.?point")
_MILS = re.compile(r"(?:\b|_)(?i:mils?)\b|[a-z]M(?i:ils?)\b")
_BLANKS = ("UNIT", "SCALE", "COLUMN", "OFFSET")
_NO_SENSOR = "# No column of a sensor is known by its name. To map them:"
_COLUMNS_KEY = "  columns:"
"""The line of a suggestion which shows that the headers alone do not serve."""
_WIDTH = 118

Block = dict[str, Any]


def is_data_file(path: Path) -> bool:
    """Whether to take a file for data and not for a mission."""
    if path.suffix.lower() in (".yaml", ".yml", ".json") or not path.is_file():
        return False
    try:
        with open_text(path) as stream:
            return is_ccsds(path) or not _MISSION_KEY.search(stream.read(1 << 16).lstrip("\ufeff"))
    except InputError:
        return True  # a mission is text


def suggest_data(path: Path) -> list[str]:
    """As for a mission, plug-ins are asked only about a file of which we make nothing unaided."""
    if reader := built_in_for(path):
        return _for_columns(path, reader)
    if (reader := logger_for(path)) and not ask_plug_ins(path)[0]:
        return _for_columns(path, reader)
    try:
        if is_ccsds(path):
            return list(_for_message(read_message(path), path))
        lines = ([] if is_workbook(path) else _other_use(path)) or _for_columns(path, None)
    except InputError as failure:
        return _for_columns(path, reader_after(failure, path))
    reader, faults = ask_plug_ins(path) if _COLUMNS_KEY in lines else (None, [])
    return _for_columns(path, reader) if reader else lines + [line for fault in faults for line in _comment(fault)]


def _for_columns(path: Path, reader: str | None) -> list[str]:
    kind, groups = column_groups(path, reader)
    what = f"a {kind} file" if reader else "a workbook" if kind == WORKBOOK else "a table of text"
    lines = _comment(f"{path.name}: {what}")
    for group in groups:
        lines += _comment(_listing(group))
        lines += [line for remark in group.remarks for line in _comment(remark)]
    blocks = list(_for_streams(groups)) or [block for group in groups for block in _blocks(group, kind)]
    # A plug-in is named, since it might not be asked about a file whose columns are mapped.
    named = {"reader": None if reader is None or READERS.is_ours(reader) else reader}
    for index, (sensor, block) in enumerate(blocks or [("", _outline(groups[0]))]):
        lines += ["---"] * bool(index) + list(_offer(path, sensor, named | block))
    return lines


def _for_streams(groups: Sequence[ColumnGroup]) -> Iterator[tuple[str, Block]]:
    """A logger's first instrument of each kind needs only the file. Another is picked by its time."""
    for group in groups:
        kind, _, number = group.name.partition("_")
        if group.is_stream and kind in _STREAM_SENSORS:
            yield _STREAM_SENSORS[kind], {"columns": {"time": f"{group.name}.time"} if number else {}}


def _other_use(path: Path) -> list[str]:
    """For the files that a mission names outside any `data` block."""
    with open_text(path) as stream:
        head = stream.read(1 << 16)
    file = inline(str(path))
    if re.search(r"^\s*end_of_head", head, re.MULTILINE):
        return ["# A gravity field, for the mission's `body`:", f"gravity: {{file: {file}, degree: DEGREE}}"]
    lines = head.split("\n")
    header = next((line.lower() for line in lines if line.strip() and not line.startswith("#")), "")
    is_profile = "height" in header and "time" not in header and re.search("temperature|wind|refractivity", header)
    if sharppy.matches(lines) or igra.matches(lines) or is_profile or _DEW.search(header):
        return [
            "# A sounding, for a radar:",
            f"refraction: {{model: sounding, file: {file}}}",
            f"# Or for air data, under `atmosphere`: soundings: [{{file: {file}}}]",
        ]
    return []


def _comment(text: str) -> list[str]:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_long_words=False)


def _listing(group: ColumnGroup) -> str:
    def described(column: ListedColumn) -> str:
        text = column.name or "".join(column.cells[:1])
        text = text if isinstance(column.pick, str) else f"{column.pick}: {text}"
        return text + (f" [{column.unit}]" if column.unit else "")

    rows = "" if group.rows is None else f" ({group.rows:,} rows)"
    return f"{group.name or 'Columns'}{rows}: {', '.join(map(described, group.columns))}"


def _offer(path: Path, sensor: str, block: Block) -> Iterator[str]:
    """The block, and what comes of reading the file with it."""
    block = dict(block)
    advice, epoch = block.pop("advice", []), block.pop("epoch", None)
    zero = block.pop("zero", epoch)
    yield f"# For a sensor of type {sensor}:" if sensor else _NO_SENSOR
    yield f"data:\n  file: {inline(str(path))}"
    for key, value in block.items():
        if key == "columns" and value:
            yield _COLUMNS_KEY
            yield from (f"    {name}: {inline(column)}" for name, column in value.items())
        elif value:
            yield f"  {key}: {inline(value)}"
    if blanks := [blank for blank in _BLANKS if re.search(rf"(?:: |-1 ){blank}\b", inline(block))]:
        advice.append(f"Fill in each {' and '.join(blanks)}: the file does not say.")
    else:
        advice += _trial(DataSource.model_validate({"file": str(path), **block}), SENSORS[sensor].COLUMNS, epoch, zero)
    for text in advice:
        yield from _comment(text)


def _trial(source: DataSource, wanted: Mapping[str, str], epoch: str | None, zero: str | None) -> list[str]:
    """`zero` is how to speak of the `epoch`, whose date is made up if the file has none."""
    try:
        table = read_table(source, wanted, Epoch.parse(epoch) if epoch else None)
    except InputError as error:
        return [f"As it stands this is refused: {error}"]
    counts = ", ".join(f"{name} ({np.isfinite(values).sum():,})" for name, values in table.columns.items())
    span = f"from {table.time[0]:.12g} to {table.time[-1]:.12g} s"
    since = f" after {zero}; the mission needs an `epoch`" if epoch else ""
    summary = f"This reads {len(table.time):,} rows, {span}{since}. Values: {counts}."
    return [summary, *as_remarks(table.findings, source.file)]


def _outline(group: ColumnGroup) -> Block:
    block = _with_time(group, always=True)
    block["columns"]["latitude"] = {"from": "COLUMN", "unit": "UNIT"}
    block["advice"].append("Replace latitude by the columns of your sensor, one line for each.")
    if {"east", "north"} <= {split_unit(column.name)[0] for column in group.columns}:
        block["advice"].append("If east and north are local coordinates, state their `origin` in place of latitude.")
    return block


def _blocks(group: ColumnGroup, kind: str) -> Iterator[tuple[str, Block]]:
    """A block for each type of sensor that the columns suit. Of types that take the same columns, the first."""
    offered: set[str] = set()
    found = {sensor: _matches(group, model.COLUMNS) for sensor, model in SENSORS.usable().items()}
    # `rest` takes both velocities and angular rates, but a log that has both is of a flight.
    for sensor, matches in sorted(found.items(), key=lambda item: (item[0] == "rest", -len(item[1]))):
        if not {name for name in matches if not name.startswith(("sigma_", "correlation_"))} - offered:
            continue
        offered |= set(matches)
        unmapped = [
            name
            for name, (column, unit) in matches.items()
            if normalized(column.name) == name and column.unit and not unit
        ]
        block = _with_time(group, always=kind not in ("text", WORKBOOK))
        block = {"sheet": group.name} | block if kind == WORKBOOK else block
        for name, (column, unit) in matches.items():
            if name not in unmapped or isinstance(column.pick, int):
                block["columns"][name] = {"from": column.pick} | ({"unit": unit} if unit else {})
        if len(unmapped) < len(matches):
            block["advice"].append("The columns are matched by their names alone: check them, and their axes.")
        height = matches["height"][0] if "height" in matches else None
        if height and "msl" in f"{height.name}{height.unit or ''}".lower():
            block["geoid_height"] = "OFFSET"
        elif height and "height" not in unmapped:
            block["advice"].append("If the heights are above sea level, add `geoid_height`.")
        if any(unit and "UNIT" in unit and _MILS.search(f"{each.name} {each.unit}") for each, unit in matches.values()):
            block["advice"].append("A mil has several sizes. With 6400 to the circle, the unit is 0.05625 deg.")
        if "latitude" in matches and matches["latitude"][1] == "UNIT":
            block["advice"].append("For degrees and minutes as NMEA writes them, the unit is ddmm.")
        if lacking := _lacking(sensor, matches):
            block["advice"].append(f"This is only part of a {sensor}. Still to be mapped: {', '.join(lacking)}.")
            block["advice"].append("If those are in another file, make `data` a list, with a block for each file.")
        yield sensor, block


def _lacking(sensor: str, found: Collection[str]) -> list[str]:
    """The columns that a sensor must have besides those found. Only an IMU needs a whole set."""
    if not issubclass(model := SENSORS[sensor], Imu):
        return []
    return min(([name for name in form if name not in found] for form in model.FORMS), key=len)


def _matches(group: ColumnGroup, wanted: Mapping[str, str]) -> dict[str, tuple[ListedColumn, str | None]]:
    """For each of our columns, the file's, and the unit that the mission must state."""
    matches: dict[str, tuple[ListedColumn, str | None]] = {}
    aliases = our_names(column.name for column in group.columns)
    for column in sorted(group.columns, key=lambda column: normalized(column.name) not in wanted):
        ours = normalized(column.name) if normalized(column.name) in wanted else aliases.get(column.name)
        unit = _unit_to_state(column) if wanted.get(ours or "") != "1" else None
        if ours is not None and ours in wanted:
            matches.setdefault(ours, (column, unit))
    if "pressure" in matches and "pressure_altitude" in wanted:  # one measurement
        matches.pop("pressure_altitude", None)
    opposites = opposite_names(column.name for column in group.columns)
    for column in group.columns:
        ours, sign = opposites.get(column.name, ("", 1))
        if ours in wanted:
            own = "1" if wanted[ours] == "1" else stated_unit(column.name, column.unit) or "UNIT"
            matches.setdefault(ours, (column, own if sign > 0 else f"-1 {own}"))
    return matches


def _unit_to_state(column: ListedColumn) -> str | None:
    is_stated = column.unit and (
        is_unit(column.unit) or is_unit(column.unit.lower()) or Packing.of(column.unit) or is_spelled_unit(column.unit)
    )
    return None if is_stated else split_unit(column.name)[1] or "UNIT"


def _with_time(group: ColumnGroup, always: bool) -> Block:
    """A block with the time, and with `where` if several instruments share the rows."""
    block: Block = {"columns": {}, "advice": []}
    ranked = [(rank, column) for column in group.columns if (rank := time_rank(column.name)) is not None]
    ranked += [(9, column) for column in group.columns if column.cells and is_calendar(column.cells[0])]
    if not ranked:
        block["columns"]["time"] = {"from": "COLUMN", "unit": "UNIT"}
        return block
    time = min(ranked, key=lambda pair: pair[0])[1]
    first, entry = next(filter(None, time.cells), ""), dict[str, Any]()
    if is_calendar(first):
        is_yearless = YEARLESS.match(first)
        try:
            stamp = read_stamp(_in_some_year(first, time.cells) if is_yearless else first)
        except InputError as error:
            block["advice"].append(f"The first time, {first}, {error}")
        else:
            block["epoch"] = f"{date_text(stamp.day)}T00:00:00Z"
            if is_yearless or not stamp.has_date:
                block["zero"] = "the start of the first day"
                block["advice"].append(f"The times have no {'year' if is_yearless else 'date'}: `epoch` supplies it.")
            entry = {} if stamp.scale or (time.unit or "").upper() in SCALE_WORDS else {"scale": "SCALE"}
    else:
        entry = {"unit": unit} if (unit := _unit_to_state(time)) else {}
        count = float(plain_number(first) or 0)
        if re.search("unix|posix", time.name, re.IGNORECASE):
            entry["format"] = "unix"
            block["epoch"] = f"{date_text(_unix_day(count, unit or time.unit))}T00:00:00Z"
        elif (abs(count) > 3e8 and time.unit in (None, "s")) or "tow" in time.name.lower():
            block["advice"].append("If the times count from a date, add `format`: unix, gps or time_of_week.")
    if entry or always or time.pick != "time":
        block["columns"]["time"] = {"from": time.pick, **entry}
    for column in group.columns:
        if 1 < len(labels := labels_of(column)) <= 20 and "where" not in block:
            steps = [a != b for a, b in zip(column.cells, column.cells[1:], strict=False)]
            if sum(steps) >= len(labels):
                block["where"] = {column.pick: labels[0]}
                block["advice"].append(f"The first rows interleave {', '.join(labels)}: one sensor takes one.")
    return block


def _in_some_year(first: str, cells: list[str]) -> str:
    """Range time with a year that has the days of these cells."""
    year = 2024 if any(cell.lstrip().startswith("366") for cell in cells) else 2023
    return YEARLESS.sub(rf"{year}-\1T", first, 1)


def _unix_day(count: float, unit: str | None) -> int:
    """The day of a Unix time. If there is none, any will do for the trial to name the fault."""
    try:
        return int(np.clip(np.nan_to_num(count * unit_factor((unit or "").lower(), "s") // DAY), 0, 80_000))
    except InputError:
        return 0


def _for_message(message: Message, path: Path) -> Iterator[str]:
    is_tracking = message.kind == "TDM"
    yield from _comment(f"{path.name}: a CCSDS {message.kind}")
    choices: dict[tuple[str, ...], None] = {}
    names: tuple[str, ...]
    for segment in message.segments:
        names = link_of(segment) if is_tracking else (segment.metadata.get("OBJECT_NAME", ""),)
        choices[names] = None
        types = ", ".join(dict.fromkeys(record.keyword for record in segment.records))
        about = "states about {} in {}".format(*(segment.word(key, "?") for key in ("CENTER_NAME", "REF_FRAME")))
        span = f"{segment.records[0].time} to {segment.records[-1].time} {segment.word('TIME_SYSTEM', '?')}"
        yield from _comment(f"{' of '.join(filter(None, names))}: {len(segment.records):,} {types or about}, {span}")
    try:
        epoch = f"{date_text(read_stamp(message.segments[0].records[0].time).day)}T00:00:00Z"
    except InputError:
        epoch = "2000-01-01T00:00:00Z"  # any will do for the trial to name the fault
    keys = ("station", "target") if is_tracking else ("OBJECT_NAME",)
    needed = [index for index in range(len(keys)) if len({names[index] for names in choices}) > 1]
    for number, names in enumerate(choices):
        block = {"where": {keys[index]: names[index] for index in needed}, "epoch": epoch}
        yield from ["---"] * bool(number)
        yield from _offer(path, "radar" if is_tracking else "gnss", block)
    if not is_tracking:
        yield "# The same block serves as a vehicle's `nominal`."
