"""Reading one of a sensor's files, and settling the times that it repeats."""

import numpy as np

from trajrecon.conditioning.edits import Edit, History
from trajrecon.core.errors import Key, under
from trajrecon.core.instrument import Instrument
from trajrecon.core.table import DataSource, Table
from trajrecon.formats.order import in_time_order
from trajrecon.ingest.fixes.mending import mended_fixes
from trajrecon.mission.mission import Mission
from trajrecon.sensors.base import Sensor


def read_rows(mission: Mission, model: Instrument, source: DataSource, key: Key) -> tuple[History, Table]:
    """A history that starts with the rows as they stand in the file; and those rows in order, one for each time."""
    table = mission.table(source, key, model.COLUMNS, ordered=False)
    history = History(table)
    for step in (step for step in model.conditioning if step.step == "repeated"):
        from trajrecon.conditioning.culling import settle_repeats
        from trajrecon.core.steps import Repeated

        assert isinstance(step, Repeated)
        table, edit = settle_repeats(table, step, model)
        history.edits.append(edit)
    with under(*key):
        ordered = in_time_order(table)
    if len(ordered.time) < len(table.time) and not history.edits:
        tags = {name: np.sort(table.time[~np.isnan(values)]) for name, values in table.columns.items()}
        edit = Edit("reading", "removed", "an exact repeat", {name: t[1:][t[1:] == t[:-1]] for name, t in tags.items()})
        history.edits += [edit] * (edit.count > 0)
    return history, mended_fixes(mission, model, source, ordered, key) if isinstance(model, Sensor) else ordered
