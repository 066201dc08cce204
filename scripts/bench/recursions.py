"""The filter and the smoother alone against those of statsmodels, in one process, on the same random problem."""

import statistics
import time
from collections.abc import Callable

import numpy as np
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV, KalmanSmoother
from timing import ratio

from trajrecon.core.arrays import Floats
from trajrecon.estimation.linear import Rows, Steps
from trajrecon.estimation.smoother import Smoother
from trajrecon.estimation.square_root import FilterState, run_filter

DYNAMIC, STATES, EPOCHS, EACH = 9, 60, 600, 25


def main() -> None:
    random = np.random.default_rng(0)
    transition = np.tile(np.eye(STATES), (EPOCHS, 1, 1))
    transition[1:, :DYNAMIC] += 0.01 * random.normal(size=(EPOCHS - 1, DYNAMIC, STATES))
    noise = 0.1 * np.tile(np.eye(DYNAMIC), (EPOCHS, 1, 1))
    noise[0] = 0
    partials, measured = random.normal(size=(EPOCHS, EACH, STATES)), random.normal(size=(EPOCHS, EACH))
    steps = Steps(transition[:, :DYNAMIC].copy(), noise, np.zeros((EPOCHS, DYNAMIC)))
    rows = Rows(np.full(EPOCHS, EACH), partials.reshape(-1, STATES), measured.ravel(), np.ones((EPOCHS * EACH, 1)))

    no_rows = Rows(0 * rows.count, rows.partials[:0], rows.residual[:0], rows.band[:0])

    def ours(with_residuals: bool = False) -> Floats:
        """The pipeline also has the smoother give each row's residual and its variance. The peer is not asked to."""
        filter_state = FilterState.from_prior(np.zeros(STATES), np.ones(STATES - DYNAMIC), np.eye(DYNAMIC))
        recursion = run_filter(filter_state, steps, rows, np.ones(EPOCHS * EACH, bool))[0]
        judged = rows if with_residuals else no_rows
        return Smoother(filter_state).step_back(steps, recursion, judged, np.zeros(EPOCHS, bool))[0].mean

    def peer(univariate: bool) -> Callable[[], Floats]:
        model = KalmanSmoother(EACH, STATES, DYNAMIC, smoother_output=SMOOTHER_STATE | SMOOTHER_STATE_COV)
        model.bind(measured)
        model["design"], model["obs_cov"] = np.asfortranarray(partials.transpose(1, 2, 0)), np.eye(EACH)
        model["transition"] = np.asfortranarray(np.roll(transition, -1, axis=0).transpose(1, 2, 0))
        model["selection"], model["state_cov"] = np.eye(STATES, DYNAMIC), 0.01 * np.eye(DYNAMIC)
        model.initialize_known(np.zeros(STATES), np.eye(STATES))
        model.filter_univariate = univariate
        return lambda: np.asarray(model.smooth().smoothed_state.T)

    solvers: dict[str, Callable[[], Floats]] = {
        "trajrecon": ours,
        "trajrecon, with residuals": lambda: ours(True),
        "statsmodels": peer(False),
        "statsmodels, univariate": peer(True),
    }
    reference, laps = ours(), {name: list[float]() for name in solvers}
    for _ in range(9):  # in turns, so that a change in the machine's load falls on all
        for name, solve in solvers.items():
            began = time.perf_counter()
            solve()
            laps[name].append(time.perf_counter() - began)
    seconds = {name: statistics.median(own) for name, own in laps.items()}
    for name, solve in solvers.items():
        print(f"  {name:48}{seconds[name]:8.3f} s   states within {np.abs(solve() - reference).max():.0e} of ours")
    alone, in_full, *peers = seconds.values()
    ratio("filter and smoother, times faster than statsmodels", min(peers) / alone, "3 or more")
    ratio("the same with every smoothed residual", min(peers) / in_full, "none")


if __name__ == "__main__":
    main()
