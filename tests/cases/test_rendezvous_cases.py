"""The missions with several vehicles, against R-649 and against ensembles of simulated flights."""

from itertools import combinations

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.figures import Figures
from tests.support.orbits import FOOT, ORBIT_AXES, size
from tests.support.runs import ROOT
from trajrecon.report.columns import read_columns

MISSIONS = ROOT / "missions"
APOLLO = {"optimum": "mission", "apollo": "apollo_filter", "single_state": "single_state"}
BURNS = {"CSI": "lm.csi", "CDH": "lm.cdh", "TPI": "lm.tpi", "MCC": "lm.mcc1"}
COARSE = "output.every=10 s"


def columns_of(path):
    table = read_columns(path)
    return {"time": table.time, **table.values}


def test_orbit_navigation(tmp_path):
    trajrecon.plan(MISSIONS / "orbit_navigation/mission.yaml", tmp_path)
    table = columns_of(tmp_path / "filtered_primary.csv")
    ours = {
        f"{name} at {minute} min [{unit}]": size(table, pattern)[minute] / FOOT
        for minute in (49, 110)
        for name, pattern, unit in (("position", "sigma_{}", "ft"), ("velocity", "sigma_velocity_{}", "ft/s"))
    }
    with Figures("Orbit navigation: the primary's inertial sigma", source="independent filter") as figures:
        for (name, value), theirs in zip(ours.items(), (53740, 47.1, 3265, 2.80), strict=True):
            figures.add(name, value, theirs, relative=0.02)
    with Figures("Orbit navigation: R-649 section II.E", source="report") as figures:
        for (name, value), theirs in zip(ours.items(), (61000, 53, 3800, 3), strict=True):
            figures.add(name, value, theirs, why="the report is at 50 min, and omits its covariance and its marks")


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    folders = {kind: tmp_path_factory.mktemp(kind) for kind in APOLLO}
    return {
        kind: (trajrecon.plan(MISSIONS / f"apollo_12/{APOLLO[kind]}.yaml", folder), folder)
        for kind, folder in folders.items()
    }


def uncertainties(summary):
    return np.array([summary["manoeuvres"][name]["uncertainty"] for name in BURNS.values()]) / FOOT


def test_apollo_12_states_what_its_targeting_solves(plans):
    manoeuvres = plans["optimum"][0]["manoeuvres"]
    assert max(own["difference"] for own in manoeuvres.values()) < 0.01 * FOOT
    with Figures("Apollo 12: TPI, which the orbits were not fitted to", source="flown") as figures:
        solved = np.linalg.norm(list(manoeuvres["lm.tpi"]["solved"].values())) / FOOT
        figures.add("TPI [ft/s]", solved, 29.0, relative=0.1, why="the orbits are planar and conic")


def test_manoeuvre_uncertainties_beside_figure_ii_18(plans):
    optimum, apollo = (uncertainties(plans[kind][0]) for kind in ("optimum", "apollo"))
    published = np.array([0.82, 0.25, 0.85, 0.46])
    with Figures("R-649 figure II-18, statistical [ft/s]", source="report") as figures:
        for kind, ours, theirs in (("optimum", optimum, published), ("Apollo", apollo, (5.5, 26.5, 35.3, 5.1))):
            for name, own, its in zip(BURNS, ours, theirs, strict=True):
                figures.add(f"{kind} {name}", own, its, why="the report omits its tracking and reload schedules")
    assert (np.abs(np.log(optimum / published)) < np.log(3)).all()
    assert (apollo[1:3] > 5 * optimum[1:3]).all()


@pytest.mark.slow
def test_the_single_run_of_figure_ii_18(tmp_path):
    """With the report's initial errors, but other noise, so its figures for the optimum filter are one draw."""
    errors = {"lm": (8464, 1673, 1201, 0.16, 5.64, 3.5), "csm": (5000, 4000, 3000, 5, 4, 3)}
    states = [(f"{part}.{axis}", unit) for part, unit in (("position", "ft"), ("velocity", "ft/s")) for axis in "xyz"]
    sources = {
        f"{vehicle}.{state}": {"sigma": 0, "mean": f"{-error} {unit}"}
        for vehicle, own in errors.items()
        for (state, unit), error in zip(states, own, strict=True)
    }
    published = {"optimum": (0.03, 0.024, 1.1, 0.75), "apollo": (11.8, 28.0, 44.5, 15.7)}
    with Figures("R-649 figure II-18, single run [ft/s]", source="report") as figures:
        for kind, theirs in published.items():
            mission, stated = MISSIONS / f"apollo_12/{APOLLO[kind]}.yaml", [f"budget.sources={sources}"]
            manoeuvres = trajrecon.run(trajrecon.simulate(mission, tmp_path / kind, overrides=stated))["manoeuvres"]
            for (label, name), its in zip(BURNS.items(), theirs, strict=True):
                own = manoeuvres[name]
                figures.add(f"{kind} {label}", own["difference"] / FOOT, its, why="another draw of the noise")
                expected = np.linalg.norm(list(own["bias"].values()))
                assert abs(own["difference"] - expected) < 4 * own["uncertainty"] + 0.1 * expected


@pytest.mark.parametrize("vehicle", ["lm", "csm"])
def test_only_the_optimum_filter_shrinks_inertial_errors(plans, vehicle):
    sigmas = {kind: size(columns_of(folder / f"filtered_{vehicle}.csv")) for kind, (_, folder) in plans.items()}
    assert sigmas["optimum"][-1] < 0.5 * sigmas["optimum"][0]
    assert min(sigmas["apollo"][-1], sigmas["single_state"][-1]) > 10 * sigmas["apollo"][0]


def with_diagonal_loads(folder, loads):
    """The optimum filter is given these loads, in feet, and the errors are still those of figure II-4."""
    mission = MISSIONS / "apollo_12/mission.yaml"
    upper = np.zeros((6, 6))
    rows = yaml.safe_load(mission.read_text())["vehicles"]["lm"]["initial"]["covariance"]["rows"]
    upper[np.triu_indices(6)] = [float(number) for row in rows for number in row]
    sigma = {"lm": np.sqrt(np.diag(upper)), "csm": (5000, 4000, 3000, 5, 4, 3)}
    states = [(f"{part}.{axis}", unit) for part, unit in (("position", "ft"), ("velocity", "ft/s")) for axis in "xyz"]
    sources = {
        f"{vehicle}.{state}": {"sigma": f"{size} {unit}"}
        for vehicle, own in sigma.items()
        for (state, unit), size in zip(states, own, strict=True)
    }
    correlation = (upper / np.outer(sigma["lm"], sigma["lm"])).tolist()
    correlations = [
        {"between": [f"lm.{states[i][0]}", f"lm.{states[j][0]}"], "coefficient": correlation[i][j]}
        for i, j in combinations(range(6), 2)
    ]
    overrides = [
        f"budget={ {'sources': sources, 'correlations': correlations} }",
        "vehicles.lm.initial.covariance=null",
    ]
    for vehicle, load in zip(sigma, loads, strict=True):
        key = f"vehicles.{vehicle}.initial"
        overrides += [f"{key}.position.sigma={load} ft", f"{key}.velocity.sigma={load / 1000} ft/s"]
    return trajrecon.plan(mission, folder, overrides=overrides)


@pytest.mark.slow
def test_diagonal_loads_leave_the_relative_error_and_raise_the_inertial_one_by_a_third(plans, tmp_path):
    """R-649 finds its two sets of loads alike, and not critical, from one run of each (figures II-19 to II-24). It
    gives no number. Loose loads waste what the priors knew, and relative marks do not bring all of that back."""
    best, folder = plans["optimum"]
    both = [with_diagonal_loads(tmp_path, loads) for loads in ((20000, 5000), (5000, 20000))]
    with Figures("Apollo 12 with diagonal loads", source="true loads") as figures:
        for name, loaded in zip(("loose LM", "loose CSM"), both, strict=True):
            ours, least = (own["relative"]["csm_from_lm"]["position_sigma"] for own in (loaded, best))
            figures.add(f"{name}: relative at the end [m]", ours, least, relative=0.01)
            figures.add(f"{name}: TPI [ft/s]", uncertainties(loaded)[2], uncertainties(best)[2])
            ours, least = (own["vehicles"]["lm"]["position_sigma"] for own in (loaded, best))
            figures.add(f"{name}: inertial at the end [m]", ours, least, why="this does change")
    inertial = np.array([own["vehicles"]["lm"]["position_sigma"] for own in both])
    assert inertial[0] == pytest.approx(inertial[1], rel=0.05)
    assert inertial.max() < size(columns_of(folder / "filtered_lm.csv"))[0]
    # Our own result, held so that the manual stays true. Nothing outside confirms it.
    assert inertial / best["vehicles"]["lm"]["position_sigma"] == pytest.approx([1.33, 1.31], abs=0.01)


@pytest.mark.slow
def test_tracking_a_capsule_narrows_the_booster_before_and_after_it_leaves(tmp_path):
    mission, sigmas = MISSIONS / "two_capsules/mission.yaml", {}
    for name, overrides in {"both": [], "one": ["sensors.south.exclude=[[0 s, 220 s]]"]}.items():
        summary = trajrecon.plan(mission, tmp_path / name, overrides=[COARSE, *overrides])
        sigmas[name] = size(columns_of(tmp_path / name / "trajectory_booster.csv"))
        for own in (*summary["vehicles"].values(), *summary["relative"].values()):
            shares = [entry["position"] for entry in own["budget"].values()]
            assert np.linalg.norm(shares) == pytest.approx(own["position_sigma"], rel=1e-4)
    with Figures("Two capsules: the booster's smoothed sigma without beta's radar", source="with it") as figures:
        for time in (70, 200):
            figures.add(f"at {time} s [m]", sigmas["one"][time // 10], sigmas["both"][time // 10])
    assert (sigmas["one"][[7, 20]] > 1.1 * sigmas["both"][[7, 20]]).all()


def test_two_capsules_are_reconstructed_within_their_sigmas(tmp_path):
    flight = trajrecon.simulate(MISSIONS / "two_capsules/mission.yaml", tmp_path, overrides=[COARSE])
    summary = trajrecon.run(flight, tmp_path / "out")
    assert (summary["converged"], summary["consistent"]) == (True, True)
    truths = {name: columns_of(tmp_path / f"truth_{name}.csv") for name in summary["vehicles"]}
    for name, truth in truths.items():
        table = columns_of(tmp_path / f"out/trajectory_{name}.csv")
        assert (np.linalg.norm([table[axis] - truth[axis] for axis in "xyz"], axis=0) < 3 * size(table)).all()
    relative = columns_of(tmp_path / "out/relative_beta_from_alpha.csv")
    apart = np.linalg.norm([truths["beta"][axis] - truths["alpha"][axis][1:] for axis in "xyz"], axis=0)
    assert (np.abs(relative["range"] - apart) < 3 * size(relative, "sigma_{}", ORBIT_AXES)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "runs", "overrides"),
    [
        ("apollo_12/mission", 150, ["output.every=2700 s"]),
        ("apollo_12/apollo_filter", 150, ["output.every=2700 s"]),
        ("two_capsules/mission", 80, [COARSE]),
    ],
)
def test_ensembles_have_the_planned_errors(tmp_path, name, runs, overrides):
    """An orbit's error lies mostly along one axis and a capsule's along three, so the capsules need fewer runs."""
    mission = MISSIONS / f"{name}.yaml"
    summary = trajrecon.plan(mission, tmp_path / "plan", overrides=overrides)
    found = trajrecon.montecarlo(mission, tmp_path / "flights", overrides=overrides, runs=runs)
    assert found["runs"]["used"] == runs
    limit = {"relative": 0.15, "why": "these runs give an RMS to about 6 %"}
    stems = {vehicle: (f"filtered_{vehicle}", f"trajectory_{vehicle}") for vehicle in summary["vehicles"]}
    stems |= {f"relative_{pair}": (f"relative_filtered_{pair}", f"relative_{pair}") for pair in summary["relative"]}
    with Figures(f"{name}: RMS errors of {runs} simulated flights", source="planned") as figures:
        for table, (filtered, smoothed) in stems.items():
            errors = columns_of(tmp_path / f"flights/montecarlo_{table}.csv")
            axes, middle = [ORBIT_AXES] * table.startswith("relative"), len(errors["time"]) // 2
            for kind, stem, row in (
                ("filtered", filtered, middle),
                ("filtered", filtered, -1),
                ("smoothed", smoothed, middle),
            ):
                planned = size(columns_of(tmp_path / f"plan/{stem}.csv"), "sigma_{}", *axes)[row]
                label = f"{table}, {kind} at {errors['time'][row]:g} s [m]"
                figures.add(label, errors[f"{kind}_rms_position"][row], planned, **limit)
        for burn, own in summary["manoeuvres"].items():
            figures.add(f"{burn} [m/s]", found["manoeuvres"][burn]["rms"], own["uncertainty"], **limit)
