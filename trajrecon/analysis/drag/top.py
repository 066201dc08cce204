"""The pressure at the top of the window, above which drag tells nothing.

With P the pressure that has been added since the top, the gas law holds in the mean over a layer below it:

    p0 = theta mean(rho) - mean(P)

theta is R T in that layer (J/kg). It is either the stated atmosphere's, or that of the layer's own scale height: in air
of one temperature rho is linear in P, with the slope 1 / theta. Whichever gives p0 the least sigma is taken.
"""

from typing import NamedTuple

import numpy as np

from trajrecon.analysis.drag.rows import DragRows
from trajrecon.core.arrays import Floats, bundle
from trajrecon.world.weather import Atmosphere

DEEP, SHALLOW = 10e3, 1e3  # m
_SCALE_HEIGHT_SIGMA = 0.2
"""Of p0. A lapse rate or a wave makes the scale height of density differ from that of pressure. See docs/entry.md."""
_STATED_PRESSURE_SIGMA = 1.0


class Rule(NamedTuple):
    """A way to assume p0."""

    source: str
    """The `scale_height`, the stated `temperature`, or as a last resort the stated `pressure`."""
    rows: int
    """How many make up the layer."""


@bundle
class Top:
    """An assumed pressure, and how it depends on the rows."""

    pressure: float
    sigma: float
    """Of the assumption alone."""
    by_density: Floats  # (k,)
    by_rise: Floats
    """(k,): by each row's rate of rise of pressure."""


def top_of(rule: Rule, rows: DragRows, density: Floats, added: Floats, atmosphere: Atmosphere) -> Top:
    """`added` is P at each row."""
    layer, by_density, by_added = slice(rule.rows), np.zeros(len(density)), np.zeros(len(density))
    stated, share = atmosphere.at(rows.place[layer]), np.gradient(rows.time[layer])
    if rule.source == "pressure":
        return Top(stated.pressure[0], _STATED_PRESSURE_SIGMA * stated.pressure[0], by_density, by_added)
    share /= share.sum()
    mean_density, mean_added = share @ density[layer], share @ added[layer]
    if rule.source == "temperature":
        theta = share @ stated.pressure / (share @ stated.density)
        doubt = share @ (atmosphere.sigma(rows.place[layer])[:, 3] / stated.temperature)
        sigma = (doubt or atmosphere.standard.temperature_spread) * theta * mean_density
    else:
        thicker, higher = density[layer] - mean_density, added[layer] - mean_added
        together = share @ (thicker * higher)
        theta = share @ higher**2 / together
        by_density[layer] = -mean_density * theta * share * higher / together
        by_added[layer] = mean_density * share * (2 * higher - theta * thicker) / together
        sigma = _SCALE_HEIGHT_SIGMA * (theta * mean_density - mean_added)
    by_density[layer] += theta * share
    by_added[layer] -= share
    # P is a trapezoid sum, so a step's two ends count in every P after it.
    of_step = np.cumsum(by_added[::-1])[-2::-1] * np.diff(rows.time) / 2
    return Top(theta * mean_density - mean_added, abs(sigma), by_density, np.append(of_step, 0) + np.append(0, of_step))


def best_rule(rows: DragRows, density: Floats, added: Floats, noise: Floats, atmosphere: Atmosphere) -> Rule:
    """`noise` is the sigma that each density would have, if those of the rows were independent."""
    reached = np.maximum.accumulate(np.abs(rows.place[:, 2] - rows.place[0, 2]))
    deep, shallow = (int(np.clip(np.searchsorted(reached, depth) + 1, 3, len(reached))) for depth in (DEEP, SHALLOW))
    rules = [Rule("pressure", 2), Rule("temperature", shallow), Rule("temperature", deep)]
    rules += [Rule("scale_height", deep)] * bool(rows.place[0, 2] - rows.place[deep - 1, 2] >= DEEP)

    def doubt(rule: Rule) -> float:
        with np.errstate(all="ignore"):
            top = top_of(rule, rows, density, added, atmosphere)
        of_noise = np.linalg.norm((top.by_density + top.by_rise * rows.weight) * noise)
        return float(np.hypot(top.sigma, of_noise) / top.pressure) if top.pressure > 0 else np.inf

    return min(rules, key=doubt)
