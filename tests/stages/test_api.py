"""The public functions, as a script calls them."""

import inspect

import numpy as np
import pytest

import trajrecon
from tests.support.ensembles import radar
from tests.support.runs import snapshot

FUNCTIONS = [name for name in trajrecon.__all__ if name != "InputError"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_takes_a_mission_and_a_folder_and_the_rest_by_keyword(name):
    parameters = inspect.signature(getattr(trajrecon, name)).parameters
    positional = [own.name for own in parameters.values() if own.kind != own.KEYWORD_ONLY]
    assert positional == ["missions" if name == "batch" else "mission", "out"]
    assert (parameters["out"].default, parameters["overrides"].default) == (None, ())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_overrides_that_are_no_list_are_refused(tmp_path, name):
    mission = [radar(tmp_path)] if name == "batch" else radar(tmp_path)
    for overrides in ({"name": "Other"}, None, [("name", "Other")]):
        with pytest.raises(trajrecon.InputError, match="`overrides` must be a list of strings"):
            getattr(trajrecon, name)(mission, overrides=overrides)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("simulate", "seed", None),
        ("simulate", "seed", -1),
        ("simulate", "seed", 1.5),
        ("montecarlo", "seed", 1.5),
        ("montecarlo", "runs", 0),
        ("montecarlo", "runs", 1e2),
        ("montecarlo", "workers", 0),
        ("montecarlo", "truth", {"sensors.cape.noise.range": "1 m"}),
        ("what_if", "scale", {"cape.range_bias": 2}),
        ("what_if", "known", None),
        ("what_if", "known_end", [0]),
    ],
)
def test_so_is_any_other_argument_of_the_wrong_kind(tmp_path, name, key, value):
    with pytest.raises(trajrecon.InputError, match=f"`{key}` must be"):
        getattr(trajrecon, name)(radar(tmp_path), **{key: value})
    assert not (tmp_path / "out").exists()


def test_a_bare_string_is_a_list_of_one(tmp_path):
    assert trajrecon.plan(radar(tmp_path), overrides="name=Other")["name"] == "Other"


def test_a_seed_may_come_from_numpy(tmp_path):
    made = [trajrecon.simulate(radar(tmp_path), tmp_path / str(i), seed=s) for i, s in enumerate((3, np.int64(3)))]
    assert snapshot(made[0].parent) == snapshot(made[1].parent)
