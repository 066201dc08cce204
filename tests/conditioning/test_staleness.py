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
