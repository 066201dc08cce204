"""Recognising logs by their content."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.drafting.logs.stream import Account, Block, Kind, Log, Stream
from trajrecon.dynamics.strapdown_imu import StrapdownImu
from trajrecon.formats.contents import column_groups
from trajrecon.formats.readers import built_in_for, logger_for
from trajrecon.formats.tables import read_table
from trajrecon.sensors.barometer import Barometer
from trajrecon.sensors.gnss import Gnss

_COLUMNS: dict[Kind, dict[str, str]] = {
    "imu": dict(StrapdownImu.COLUMNS),
    "axial": {"axial_force": "m/s^2"},
    "gnss": dict(Gnss.COLUMNS),
    "baro": dict(Barometer.COLUMNS),
}


def read_logs(paths: Sequence[Path], account: Account) -> list[Log]:
    return [_read_log(path, account) for path in paths]


def _read_log(path: Path, account: Account) -> Log:
    if not (reader := built_in_for(path) or logger_for(path)):
        raise InputError(f"{path} is no log that is known")
    logger, groups = column_groups(path, reader)
    return Log(path, logger, tuple(_streams(path, reader, [own.name for own in groups if own.is_stream], account)))


def _streams(path: Path, reader: str, names: Sequence[str], account: Account) -> Iterator[Stream]:
    for name in names:
        kind = next(kind for kind in _COLUMNS if name.startswith(kind))
        data: Block = {"reader": reader} | ({} if name == kind else {"columns": {"time": {"from": f"{name}.time"}}})
        table = read_table(DataSource.model_validate({"file": str(path), **data}), _COLUMNS[kind])
        account.warnings += [own for own in table.findings if own not in account.warnings]
        yield Stream(kind, path, table.time, table.columns, data)
