"""What the user should know about a vehicle's coefficients."""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.table import span_of
from trajrecon.flight.airframe import Airframe
from trajrecon.mission.mission import Mission
from trajrecon.world.air_errors import NAMES, uncertain

_MOST_DRAG = 10.0


def of_the_mission(mission: Mission, vehicle: str, airframe: Airframe) -> Iterator[Finding]:
    """What is taken as exact, and what is stated in vain."""
    stated, free = airframe.settings, {p.error for p in mission.parameters if p.owner == vehicle and p.free}
    if not mission.atmosphere and not (is_known := uncertain(mission.parameters, vehicle)).all():
        message = f"the sigmas of its coefficients leave out the air's {', '.join(np.array(NAMES)[~is_known])}"
        yield Finding("air_taken_as_exact", message, "List those under its `errors`, or give `atmosphere.sigma`")
    if airframe.has_thrust and "thrust_scale" not in free:
        message = "its thrust is taken as exact, so the sigmas of its drag in a burn are too small"
        yield Finding("thrust_taken_as_exact", message, "Give `thrust_scale` a sigma under its `errors`")
    has = {"mass": True, "inertia": airframe.has_inertia, "thrust": airframe.has_thrust}
    if exact := [name for name in ("mass", "inertia") if has[name] and f"{name}_scale" not in free]:
        fix = f"Give {' and '.join(f'`{name}_scale`' for name in exact)} a sigma under its `errors`"
        yield Finding("airframe_taken_as_exact", f"its coefficients take its {' and '.join(exact)} as exact", fix)
    for name in (name for name in has if f"{name}_scale" in free and not has[name]):
        yield Finding("unused_key", f"`{name}_scale` has no effect, as its table has no {name}", "Remove it")
    needed = {"inertia": airframe.has_inertia, "length": stated.length, "span": stated.span}
    if any(needed.values()) and (missing := [f"`{key}`" for key, value in needed.items() if not value]):
        message = f"moment coefficients that need {' or '.join(missing)} are left out"
        yield Finding("coefficients_left_out", message, "State that under `aerodynamics`")


def of_the_size(drag: Floats) -> Iterator[Finding]:
    """The least drag coefficients are judged, since a parachute's is huge on the area of a rocket's body."""
    if len(known := drag[np.isfinite(drag)]) and (least := float(np.quantile(known, 0.1))) > _MOST_DRAG:
        message = f"its drag coefficient is over {least:.3g} nearly throughout, and a flat plate's is about 1.2"
        yield Finding("coefficients_in_doubt", message, "Check `mass` and `area`, and their units")


def of_a_burn(time: Floats, is_expected: bool) -> Finding:
    """About the rows at these times. A rocket's burn is to be expected, if its thrust is not stated."""
    first, last = span = span_of(time)
    rows = f"{len(time)} rows from {first:.6g} to {last:.6g} s"
    if is_expected:
        message = f"its thrust is not stated, so lift and drag are blank in its burn, in {rows}"
        return Finding("coefficients_left_out", message, "Give `aerodynamics` a `motor` or `data`", span=span)
    message = f"its drag comes out negative, so it has more thrust than is stated. Lift and drag are blank in {rows}"
    fix = "Any such thrust lowers the drag of other rows too. State it under `aerodynamics`, or check its times"
    return Finding("negative_drag", message, fix, span=span)
