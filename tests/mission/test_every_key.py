"""No key is dead: changing any key or error of the schema changes the result, or is refused."""

import pytest

from tests.support.key_files import write_files
from tests.support.key_trials import SCENES, Bench, trials_of
from tests.support.schema_keys import every_key


def test_every_key_and_error_has_a_trial():
    tried = {key for scene in SCENES.values() for trial in trials_of(scene) for key in trial.keys}
    assert not (untried := every_key() - tried), f"write these in a scene of every_key/: {sorted(untried)}"


def failures(scene, folder):
    write_files(folder)
    bench = Bench(scene, folder)
    outcomes = ((trial, bench.outcome(trial)) for trial in trials_of(scene))
    return [f"{trial}: {outcome}" for trial, outcome in outcomes if not outcome.startswith(trial.outcomes)]


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENES)
def test_each_change_shows_in_the_result_or_is_refused(name, tmp_path):
    assert not (found := failures(SCENES[name], tmp_path)), "\n".join(found)


def test_the_trials_find_keys_that_do_nothing(tmp_path):
    """No velocity is measured, and the error's own prior and the digests must not pass for a result."""
    gnss = {"errors": {"velocity_bias": {"sigma": "1 m/s"}}, "noise": {"position": "2 m"}}
    scene = {"base": ["vehicles.coast"], "given": {"sensors": {"gnss": {"noise": {"velocity": None}}}}}
    found = failures(scene | {"keys": {"sensors": {"gnss": gnss}}}, tmp_path)
    assert len(found) == 4
    assert all("velocity_bias" in line and line.endswith("unchanged") for line in found)
