"""Drawing flights about a finished run, for a mission that states no first state to draw from."""

from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.dynamics.record import Record
from trajrecon.mission.initial import Initial, Prior
from trajrecon.mission.mission import Mission
from trajrecon.mission.start_settings import Start
from trajrecon.problem.epochs import nearest
from trajrecon.simulation.autopilot import Following
from trajrecon.stages.run import run
from trajrecon.stages.workspace import Workspace
from trajrecon.start.starting import starts_itself
from trajrecon.world.body import Body
from trajrecon.world.motion import ATTITUDE, POSITION, QUATERNION, VELOCITY, corrected, difference
from trajrecon.world.rotations import cross, matrix_from_quaternion

_TILT = slice(6, 8)  # of a start's errors of attitude, those across the rail. The third is the turn about it


def needs_a_run(mission: Mission) -> bool:
    """A mission with a schedule cannot be run, and so needs an `initial`."""
    return bool(starts_itself(mission)) and not any(own.schedule for own in mission.settings.sensors.values())


def finish_run(workspace: Workspace) -> None:
    """Run the mission, if flights are drawn about its run and that is not up to date."""
    if needs_a_run(workspace.mission) and not (summary := run(workspace))["converged"]:
        raise InputError(
            f"starts itself, so flights are drawn about its run, and that did not converge: {summary['convergence']}. "
            "Mend the run, or add `initial`",
            ("vehicles", starts_itself(workspace.mission)[0]),
        )


class _Drawn(Initial):
    """A start whose true state is drawn from this."""

    spread: Prior

    def prior(self, body: Body, width: int = 9) -> Prior:
        return self.spread


def _spread(prior: Prior, start: Start, state: Floats, covariance: Floats) -> Prior:
    """About the smoothed first `state`, with its `covariance`, in the parts that the data gave. The reconstruction
    believes what `start` states, so those parts are drawn as it states them."""
    width, is_stated = len(prior.sigma), np.zeros(len(prior.sigma), bool)
    is_stated[POSITION] = start.position is not None
    is_stated[VELOCITY] = start.velocity is not None or start.rail is not None
    is_stated[_TILT] = start.rail is not None

    # deviation = axes e, so the errors e have the covariance axes^-1 P axes^-T
    inverse = np.linalg.inv(prior.axes)
    covariance = inverse @ covariance @ inverse.T
    sigma = np.sqrt(np.diag(covariance).clip(0))
    is_tied = np.outer(*[~is_stated[:6] & (sigma[:6] > 0)] * 2) & ~np.eye(6, dtype=bool)
    correlation = np.divide(covariance[:6, :6], np.outer(sigma[:6], sigma[:6]), out=np.eye(6), where=is_tied)

    to_stated = difference(prior.state, state)
    if start.rail is not None and width > 6:
        # The least turn that lays the nose along the rail keeps the roll that the run found.
        to_stated[ATTITUDE] = cross(matrix_from_quaternion(state[QUATERNION])[:, 0], prior.axes[ATTITUDE, 8])
    centre = corrected(state, prior.axes @ (is_stated * (inverse @ to_stated)))
    return replace(
        prior, state=centre, sigma=np.where(is_stated, prior.sigma, sigma), free_turn=None, correlation=correlation
    )


def about_its_run(workspace: Workspace, true: Mission, records: dict[str, Record]) -> Mission:
    """The `true` mission, with a first state to draw for each vehicle that starts itself.

    Each strapdown IMU's record is replaced by one that follows the smoothed flight.
    """
    problem, vehicles = workspace.problem, dict(true.settings.vehicles)
    layout, started = problem.layout, problem.mission.settings.vehicles
    with workspace.read("smooth") as smoothed:
        states = smoothed["state"][:]
        for name in starts_itself(workspace.mission):
            if true is not problem.mission and vehicles[name].initial:  # the truth alone states one
                continue
            first = int(nearest(problem.epochs, np.array(problem.flight.span(name)[0])))
            own, start = layout.deviation[name], started[name].start or Start()
            state, covariance = states[first, layout.whole[name]], smoothed["covariance"][first][own, own]
            place = {key: getattr(started[name].initial, key) for key in ("time", "position", "velocity")}
            initial = _Drawn.model_construct(**place, spread=_spread(layout.priors[name], start, state, covariance))
            vehicles[name] = vehicles[name].model_copy(update={"initial": initial})

    for imu, vehicle in {arc.imu: arc.vehicle for arc in problem.arcs if arc.imu}.items():
        if true.settings.imus[imu].NEEDS_ATTITUDE and imu in records:
            real = records[imu]
            without_noise = real.signal if real.guide is None else real.guide
            clear = Record(true.clock(imu).true_time(real.time), without_noise, real.gaps)
            records[imu] = Following(clear, problem.epochs, states[:, layout.part(vehicle, 9)[0]])
    return replace(true, settings=true.settings.model_copy(update={"vehicles": vehicles}))
