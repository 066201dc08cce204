"""The normal equations and the sweeps give one budget."""

import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.drift import KEYS, write_probe
from tests.support.runs import datasets, results
from trajrecon.analysis.budget import batch as batch_budget

STILL = "vehicles.probe.phases.0.noise=null"


@pytest.fixture
def verdicts(monkeypatch):
    found, gather = [], batch_budget.BatchBudget.gather
    monkeypatch.setattr(batch_budget.BatchBudget, "gather", lambda *given: found.append(gather(*given)) or found[-1])
    return found


@pytest.mark.parametrize("override", ["output.every=1 s", "output.every=5 s", f"{KEYS['bias']}.role=neglect"])
def test_every_array_agrees(tmp_path, monkeypatch, verdicts, override):
    monkeypatch.setattr("trajrecon.problem.problem._SUBINTERVAL_NUMBERS", 1)
    mission, overrides = write_probe(tmp_path), [STILL, override]
    trajrecon.run(mission, overrides=overrides)
    quick = datasets(results(mission) / "budget.h5")
    monkeypatch.setattr(batch_budget, "_STRONGEST", 0)
    trajrecon.error_budget(mission, overrides=overrides)
    assert verdicts == [True, False]
    for name, swept in datasets(results(mission) / "budget.h5").items():
        if swept.dtype == float:
            assert_allclose(quick[name], swept, rtol=0, atol=1e-10 * max(abs(swept).max(), 1), err_msg=name)


@pytest.mark.parametrize(
    "overrides", [[], [STILL, "vehicles.probe.initial.position.sigma=100 km"], [STILL, f"{KEYS['bias']}.role=consider"]]
)
def test_it_declines_process_noise_a_wide_prior_and_other_gains(tmp_path, verdicts, overrides):
    trajrecon.run(write_probe(tmp_path), overrides=overrides)
    assert verdicts == [False]
