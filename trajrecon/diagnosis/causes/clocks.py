"""A clock that is ahead or behind, and a time column in the wrong unit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from trajrecon.core.errors import Key
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.hypothesis import Hypothesis, Sized, column_setting, setting
from trajrecon.diagnosis.causes.scales import scale_setting
from trajrecon.diagnosis.causes.trial import Trial
from trajrecon.diagnosis.causes.witness import leads_by_flight, leads_by_force
from trajrecon.start.fixes import fixes_of

_SCALES = {18.0: "GPS time and UTC", 37.0: "TAI and UTC", 19.0: "TAI and GPS time"}  # s, since 2017
_ZONE, _DAY = 1800.0, 86400.0  # s: time zones differ by multiples of the first
_REACH = 0.5  # s
_STRETCH = 3.0  # times the length of the flight as stated
_LATENCY = 2.0  # s: up to this, an offset is an error of the sensor, and beyond it another count of time
_RATES = (1e-3, 1e-6, 1e-9, 1e3, 1e6, 1e9, 1e-2, 60.0, 1 / 60)
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds", 60.0: "minutes"}


def _overlap(case: Case, sensor: str, rate: float = 1.0, shift: float = 0.0) -> tuple[float, float]:
    """How long the sensor's rows and the flight overlap: over the length of the rows, and over that of the flight."""
    start, end = case.mission.clock(sensor).true_time(rate * case.tags(sensor)[[0, -1]] + shift)
    first, last = case.span(sensor)
    if sensor in case.data.records and first == case.tags(sensor)[0]:
        first = start  # a flight that starts itself begins with its IMU's record
    both = min(end, last) - max(start, first)
    return (both / (end - start), both / (last - first)) if both > 0 else (0, 0)


@dataclass(frozen=True, eq=False)
class ClockOffset(Sized):
    """tag = true time + size.  The error is `time_bias`, or a lag of some channels alone."""

    def mended(self, case: Case) -> Case:
        if self.error == "time_bias":
            return case.with_clock(self.sensor, shift=-self.size[0])
        return case.with_error(self.sensor, self.error, 0, self.size)

    def is_plausible(self, case: Case) -> bool:
        """Any clock fits if it leaves in the flight only a few rows, as of the wait before it."""
        return abs(self.size[0]) < _LATENCY or max(_overlap(case, self.sensor, shift=-self.size[0])) > 0.4

    def is_like(self, other: Hypothesis) -> bool:
        if not isinstance(other, ClockOffset) or other.error != self.error:
            return False
        sign = 1 if other.sensor == self.sensor else -1
        return bool(abs(self.size[0] - sign * other.size[0]) < 4 * (self.sigma[0] + other.sigma[0]) + 0.01)

    def claim(self, case: Case) -> str:
        return f"{self.sensor}, if its `{self.error}` is {self.size[0]:.3f} s"

    def _usual(self) -> tuple[float, str]:
        """The usual offset that the size agrees with, and what it lies between. Zero if there is none."""
        ahead = float(self.size[0])
        zone = _ZONE * round(ahead / _ZONE) if abs(ahead) < _DAY + _ZONE else 0
        for step, scales in ((0, ""), *((sign * step, own) for step, own in _SCALES.items() for sign in (1, -1))):
            if zone + step and abs(ahead - zone - step) < min(4 * self.sigma[0], 0.4):
                return zone + step, ", and ".join(filter(None, ("time zones" * bool(zone), scales)))
        return 0, ""

    def finding(self, case: Case) -> Finding:
        usual, between = self._usual()
        places = int(np.clip(1 - np.floor(np.log10(self.sigma[0])), 1, 6))
        ahead = usual or round(float(self.size[0]), places)
        size = f"{abs(ahead):.{1 if usual else max(places - 1, 1)}f} s"
        doubt = f"{max(5 * self.sigma[0], 1e-6):.1g} s"
        stated = sum(p.value for p in case.mission.parameters if p.name == f"{self.sensor}.{self.error}")
        as_error = setting(f"errors.{self.error}", {"value": f"{stated + ahead:.{places}f} s", "sigma": doubt})
        if self.error != "time_bias":
            what = self.error.partition("_")[0]
            message = f"its {what} is stamped {size} {'later' if ahead > 0 else 'earlier'} than its other channels"
            return Finding("clock_offset", message, f"Set {as_error}")

        others = [name for name, own in case.mission.settings.sensors.items() if own.data and name != self.sensor]
        theirs = f"that of {', '.join(others)}" if others else "the mission's"
        message = f"its clock is {size} {'ahead of' if ahead > 0 else 'behind'} {theirs}"
        message += f", as between {between}" if usual else ", as if its rows were stamped late" * (0 < ahead < _LATENCY)
        message += ". The data cannot tell which of the two clocks is wrong" * (len(others) == 1)
        if abs(ahead) < _LATENCY:
            return Finding("clock_offset", message, f"Set {as_error}")
        keys = (
            column_setting(case, self.sensor, block, "time", "offset", f"{round(offset - ahead, places)} s")
            for block, offset in stated_offsets(case, self.sensor).items()
        )
        fix = f"Put them on the same clock with {' and '.join(keys)}"
        if not usual and not case.mission.clock(self.sensor).sigma:
            fix += f", and allow for what is left with {setting('errors.time_bias.sigma', doubt)}"
        return Finding("clock_offset", message, fix)


def stated_offsets(case: Case, sensor: str) -> dict[Key, float]:
    """Of the time in each block of the sensor's `data`."""
    blocks = case.mission.settings.sensors[sensor].blocks()
    return {key: own.columns["time"].offset if "time" in own.columns else 0.0 for key, own in blocks.items()}


@dataclass(frozen=True, eq=False)
class TimeUnit(Hypothesis):
    """true time = rate (tag - offset) + offset,  with the offset that the mission states for the column."""

    rate: float

    def shift(self, case: Case) -> float:
        return (1 - self.rate) * next(iter(stated_offsets(case, self.sensor).values()))

    def mended(self, case: Case) -> Case:
        return case.with_clock(self.sensor, self.rate, self.shift(case))

    def finding(self, case: Case) -> Finding:
        size = f"{max(self.rate, 1 / self.rate):,.0f} times too {'large' if self.rate < 1 else 'small'}"
        slip = f"{_UNITS[self.rate]} read as seconds" if self.rate in _UNITS else ""
        slip = slip or next(
            (f"seconds read as {own}" for rate, own in _UNITS.items() if np.isclose(rate * self.rate, 1)), ""
        )
        message = f"its times are {size}" + f", as with {slip}" * bool(slip)
        return Finding("wrong_unit", message, f"Set {scale_setting(case, self.sensor, ['time'], self.rate)}")


def _starts_unseen(case: Case, unit: TimeUnit) -> bool:
    """Whether the flight would begin far earlier than anything observes it. Such a trial is long, and shows nothing."""
    first, last = case.span(unit.sensor)
    return last - unit.mended(case).span(unit.sensor)[0] > _STRETCH * (last - first) > 0


def time_units(case: Case, sensor: str) -> Iterator[Hypothesis]:
    """Those that lay much of the sensor's record over the flight."""
    for unit in (TimeUnit(sensor, rate) for rate in _RATES):
        of_rows, of_flight = _overlap(case, sensor, unit.rate, unit.shift(case))
        if min(of_rows, of_flight) > 0.005 and max(of_rows, of_flight) > 0.4 and not _starts_unseen(case, unit):
            yield unit


def latencies(case: Case, sensor: str) -> Iterator[Hypothesis]:
    """Offsets that are fitted from zero."""
    model = case.mission.settings.observers.get(sensor)
    lags = (
        [lag for lag in model.LAGS if {*model.AFFECTS[lag]} & {*case.data.observations[sensor].channels}]
        if model
        else []
    )
    for error in ("time_bias", *lags):
        if error in case.mission.kinds[sensor]:
            yield ClockOffset(sensor, error, np.zeros(1), _REACH)


def clock_offsets(case: Case, sensor: str, without: Mapping[str, Trial]) -> Iterator[Hypothesis]:
    """Offsets that are fitted from a guess. `without` has the trial of the others, for each observer."""
    if "time_bias" not in case.mission.kinds[sensor]:
        return
    guesses, settings = list[tuple[float, float]](), case.mission.settings
    for name, model in settings.observers.items():
        drivers = {phase.driver for phase in settings.vehicles[model.target].phases if phase.driver}
        if sensor == name or sensor in drivers:
            sign = 1 if sensor == name else -1
            if fixes := fixes_of(case.mission, case.data, model.target, -np.inf, np.inf).get(name):
                for imu in sorted(drivers if sensor == name else {sensor}):
                    guesses += [(sign * lead, _REACH) for lead in leads_by_force(case, imu, fixes)]
    if sensor in without and without[sensor].fits:
        leads, step = leads_by_flight(case, sensor, without[sensor])
        guesses += [(lead, max(step, _REACH)) for lead in leads]
    apart = case.tags(sensor)[0] - case.span(sensor)[0]
    zone = _ZONE * round((np.mean(case.tags(sensor)[[0, -1]]) - np.mean(case.span(sensor))) / _ZONE)
    guesses += [(lead, _REACH) for lead in (apart, zone, *(zone + sign * step for step in _SCALES for sign in (1, -1)))]

    tried = [0.0]
    for lead, reach in guesses:
        if np.abs(np.subtract(tried, lead)).min() > _REACH / 2:
            tried.append(lead)
            yield ClockOffset(sensor, "time_bias", np.array([lead]), reach)
