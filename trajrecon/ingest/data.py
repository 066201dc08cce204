"""A mission's data, ready for the estimator."""

from dataclasses import dataclass, field
from typing import Any

from trajrecon.conditioning.edits import History
from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.table import Table
from trajrecon.dynamics.record import Record
from trajrecon.sensors.base import Observations


@dataclass
class Data:
    """The IMUs' records and the sensors' observations, with what was done to them and found in them."""

    records: dict[str, Record] = field(default_factory=dict)
    observations: dict[str, Observations] = field(default_factory=dict)
    nominals: dict[str, Floats] = field(default_factory=dict)
    """For each vehicle that has one, the rows of its external nominal."""
    headings: dict[str, Floats] = field(default_factory=dict, kw_only=True)
    """For each vehicle that aligns itself: the turn from its level to start with, and whether the data bore it out."""
    findings: list[Finding] = field(default_factory=list)
    is_planned: bool = False
    """True if the rows say only when and how well each sensor would measure."""
    edits: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """For each sensor whose data were edited, what was done, in counts."""
    histories: dict[str, History] = field(default_factory=dict)
    """The same in full, with the raw data. Later stages leave these in the file."""
    tables: dict[str, Table] = field(default_factory=dict, kw_only=True)
    """The conditioned columns from which each observer's rows were prepared. They are not stored."""
    with_own_sigmas: set[str] = field(default_factory=set)
    """The sensors whose files have columns of sigmas. Only `preprocess` knows them."""

    noise: dict[str, Any] = field(default_factory=dict)
    """If noise was estimated: the `block` that states it, with which these data were read, and its `figures`."""
