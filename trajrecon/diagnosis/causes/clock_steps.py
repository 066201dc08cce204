"""A clock that was set in flight, where the sensor's own values cannot tell that from a gap."""

from collections.abc import Iterator
from dataclasses import dataclass

from trajrecon.core.findings import Finding
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.hypothesis import Hypothesis
from trajrecon.ingest.reading import read_data
from trajrecon.ingest.streams import read_sensors
from trajrecon.ingest.timing.clock_sets import OpenJump

_MOST_JUMPS = 3


@dataclass(frozen=True, eq=False)
class ClockSet(Hypothesis):
    """No time passed in a jump of the time tags."""

    jump: OpenJump

    def mended(self, case: Case) -> Case:
        sensors = dict.fromkeys(str(key[1]) for key in self.jump.steps)
        for name in sensors:
            model = case.mission.settings.sensors[name]
            blocks = [
                block.model_copy(
                    update={"clock_steps": self.jump.steps.get(("sensors", name, *key), block.clock_steps)}
                )
                for key, block in model.blocks().items()
            ]
            case = case.with_keys(name, data=blocks[0] if ("data",) in model.blocks() else blocks)
        data = read_data(case.mission)
        for name in sensors:
            if name in data.records:
                case = case.with_record(name, data.records[name])
            else:
                case = case.with_rows(name, data.observations[name])
        return case

    def finding(self, case: Case) -> Finding:
        message = f"{self.jump.cause}. The sensors agree only if no time passed there"
        return Finding("clock_set", message, f"Set {self.jump.keys}", span=self.jump.span)


def clock_sets(case: Case) -> Iterator[Hypothesis]:
    """For the longest jumps that reading has left as gaps, though the values run on across them."""
    jumps = sorted(read_sensors(case.mission)[1], key=lambda own: own.span[0] - own.span[1])
    yield from (ClockSet(jump.sensor, jump) for jump in jumps[:_MOST_JUMPS])
