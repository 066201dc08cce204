"""Values that are not fresh."""

import numpy as np
import pytest

from trajrecon.conditioning.staleness import stale_values


@pytest.mark.parametrize(("level", "code", "step"), [(0.0, "held_values", "frozen"), (9.0, "saturation", "saturated")])
def test_a_stuck_channel_is_found_with_its_span_and_the_step_that_mends_it(level, code, step):
    time, values = np.arange(100.0), np.random.default_rng(0).normal(size=100)
    values[40:60] = level
    (finding,) = stale_values(time, {"range": values})
    assert (finding.code, finding.span) == (code, (40, 59))
    assert finding.fix.startswith(f"Add to its `conditioning`: {{step: {step}, channels: [range]")


def test_a_car_that_brakes_to_a_stop_is_not_frozen_but_one_that_stops_dead_is():
    def found(*steps):
        track = 0.01 * np.cumsum([*range(90, 30, -1), *steps, 0, 0, 0, 0, 0, 0, 1, 3, 8, 15])
        return stale_values(np.arange(float(len(track))), {"x": track})

    assert not found(28, 20, 12, 3)
    assert [own.code for own in found(30, 29, 28, 27)] == ["held_values"]
