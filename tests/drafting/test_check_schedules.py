"""`check` on a mission that has schedules, and the warning of a flight underground."""

import pytest

import trajrecon
from tests.support.ensembles import radar
from tests.support.runs import command


@pytest.mark.parametrize(
    ("override", "status", "words"),
    [
        ("name=sound", 0, "range, tracked from 0 to 40 s: 81 to use"),
        ("budget={sources: {cap.noise: {scale: 2}}}", 2, "Did you mean 'cape.noise'"),
        ("sensors.cape.noise={doppler: 1 Hz}", 2, "needs the radar's `frequency`"),
        ("sensors.cape.schedule.start=100 s", 2, "no time within the flight"),
        ("sensors.cape.site.longitude=80.58 deg", 0, "cape never sees its target"),
        ("sensors.cape.errors.doppler_bias={sigma: 1 Hz}", 0, "`errors.doppler_bias` has no effect"),
    ],
)
def test_check_finds_what_plan_would(tmp_path, override, status, words):
    result = command("check", radar(tmp_path), "--set", override)
    assert result.exit_code == status
    assert words in " ".join(result.output.split())
    assert not (tmp_path / "out").exists()


def test_a_flight_that_goes_on_past_impact_earns_a_warning(tmp_path):
    diving = [
        "vehicles.craft.initial.velocity.down=900 m/s",
        "vehicles.craft.phases.0.ballistic_coefficient=1e6 kg/m^2",
    ]
    assert not trajrecon.plan(radar(tmp_path), overrides=[*diving, "vehicles.craft.phases.0.until=28 s"])["warnings"]
    # 900 t + 9.75 t^2 / 2 reaches 31 km at 29.7 s.
    (warning,) = trajrecon.plan(radar(tmp_path), overrides=diving)["warnings"]
    assert warning.startswith("craft is over 1 km underground at 30 s")
