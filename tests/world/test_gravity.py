from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from scipy.spatial.transform import Rotation

from tests.support.fields import GM, attraction, body_with, kaula_field
from trajrecon.core.errors import InputError
from trajrecon.mission.body_settings import BodySettings
from trajrecon.world.sky import sun_and_moon
from trajrecon.world.time_scales import Epoch

EPOCH = Epoch.parse("2010-11-02T02:56:15.690Z")
PLACES = np.array([[6.4e6, 0, 0], [-3e6, 4e6, -4.2e6], [0, 0, 6.4e6], [0, 0, -6.5e6], [3e7, -2e7, 1e6]])
TIMES = np.array([0, 5000, -300, 9e4, 20.0])
SIGMA = {"sigma": 1e-9}


def whole_attraction(body, values=None):
    return body.gravitation(PLACES) + body.perturbation(TIMES, PLACES, values or {}, ())[0]


@pytest.mark.parametrize(("degree", "order"), [(2, 2), (4, 0), (9, 0), (12, 3), (70, 70)])
def test_attraction_is_the_gradient_of_the_potential_even_at_the_poles(degree, order):
    field = kaula_field(degree, order)
    turns = Rotation.from_rotvec(np.outer(7.292115e-5 * TIMES, [0, 0, 1]))
    expected = turns.apply([attraction(field, place) for place in turns.inv().apply(PLACES)])
    assert_allclose(whole_attraction(body_with(field)), expected, rtol=0, atol=2e-11)


@pytest.mark.parametrize("degree", [3, 150])
def test_a_whole_degree_obeys_the_addition_theorem(degree):
    """The squares of the gradients of one degree's harmonics have the same sum in every direction."""
    names = [f"{kind}_{degree}_{m}" for m in range(degree + 1) for kind in "cs" if m or kind == "c"]
    body = BodySettings(errors=dict.fromkeys(names, SIGMA)).build()
    _, partials = body.perturbation(TIMES, PLACES, dict.fromkeys(names, np.zeros((5, 1))), names)
    distance = np.linalg.norm(PLACES, axis=1)
    size = GM / distance**2 * (body.field_radius / distance) ** degree * (2 * degree + 1) * np.sqrt(degree + 1)
    assert_allclose(np.linalg.norm(np.dstack(list(partials.values())), axis=(1, 2)), size, rtol=1e-11)


def test_errors_add_to_the_field_and_have_their_partials():
    errors = {"c_2_0": 1e-6, "gm": 1e12, "s_3_1": -2e-6, "c_6_6": 3e-6}
    field = kaula_field(6)
    body = body_with(field, errors=dict.fromkeys(errors, SIGMA))
    values = {name: np.full((5, 1), value) for name, value in errors.items()}
    changed = replace(kaula_field(6), gm=GM + 1e12)
    changed.cosine[2, 0] += 1e-6
    changed.sine[3, 1] -= 2e-6
    changed.cosine[6, 6] += 3e-6
    assert_allclose(whole_attraction(body, values), whole_attraction(body_with(changed)), rtol=0, atol=1e-14)

    _, partials = body.perturbation(TIMES, PLACES, values, [*errors, "gyro_bias"])
    assert partials.keys() == errors.keys()
    for name, step in errors.items():
        ahead, behind = (whole_attraction(body, values | {name: values[name] + s}) for s in (step, -step))
        assert_allclose(partials[name][:, :, 0] * step, (ahead - behind) / 2, rtol=0, atol=1e-14)


def test_only_what_the_zonal_field_lacks_is_a_perturbation():
    zonal = kaula_field(4, 0)
    zonal.cosine[1] = 0
    assert not BodySettings().build(epoch=EPOCH).has_perturbations
    assert not body_with(zonal).has_perturbations
    assert body_with(zonal).field[2] == pytest.approx(1.08264e-3, rel=1e-5)
    assert body_with(kaula_field(2)).has_perturbations
    assert BodySettings(errors={"gm": SIGMA}).build().has_perturbations
    assert BodySettings(third_bodies=["sun"]).build(epoch=EPOCH).has_perturbations


def test_gm_is_the_files_unless_the_mission_gives_one():
    field = replace(kaula_field(2), gm=3.986e14)
    assert body_with(field).gm == 3.986e14
    assert body_with(field, gm="3.987e14 m^3/s^2").gm == 3.987e14


@pytest.mark.parametrize("names", [["sun"], ["moon"], ["moon", "sun"]])
def test_third_bodies_pull_as_newton_says_at_any_time(names):
    body = BodySettings(gravity="point_mass", third_bodies=names).build(epoch=EPOCH)
    times = np.array([0, 86399.9, -1e-13, -3e8, 1234567.8])
    places = dict(zip(["sun", "moon"], sun_and_moon(EPOCH, times), strict=True))
    expected = 0
    for name in names:
        place = places[name] @ body.inertial_from_eme2000.T
        pulls = [s / np.linalg.norm(s, axis=1, keepdims=True) ** 3 for s in (place - PLACES, place)]
        expected += {"sun": 1.32712440e20, "moon": 4.9028001e12}[name] * (pulls[0] - pulls[1])
    found = body.perturbation(times, PLACES, {}, ())[0]
    assert_allclose(found, expected, rtol=0, atol=1e-14)
    assert_array_equal(body.perturbation(times[1:2], PLACES[1:2], {}, ())[0], found[1:2])


def test_the_noon_sun_of_the_equinox_lifts_a_vehicle_over_greenwich():
    body = BodySettings(third_bodies=["sun"]).build(epoch=Epoch.parse("2010-03-20T12:07:30Z"))
    tide = body.perturbation(np.zeros(1), PLACES[:1], {}, ())[0][0]
    assert_allclose(tide, [2 * 1.327e20 * 6.4e6 / (0.996 * 1.496e11) ** 3, 0, 0], rtol=0, atol=3e-9)


def test_the_sky_frame_needs_a_planet_and_an_epoch():
    assert BodySettings().build().inertial_from_eme2000 is None
    assert BodySettings(name="moon").build(epoch=EPOCH).inertial_from_eme2000 is None
    early, late = (BodySettings(ut1_minus_utc=s).build(epoch=EPOCH).inertial_from_eme2000 for s in (0, "0.5 s"))
    assert_allclose(Rotation.from_matrix(late @ early.T).as_rotvec(), [0, 0, -0.5 * 7.292115e-5], atol=1e-10)


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        ({"errors": {"j2": SIGMA}}, ("errors", "j2"), "such as c_2_0"),
        ({"errors": {"c_02_0": SIGMA}}, ("errors", "c_02_0"), "such as c_2_0"),
        ({"errors": {"c_0_0": SIGMA}}, ("errors", "c_0_0"), "use gm"),
        ({"errors": {"c_2_3": SIGMA}}, ("errors", "c_2_3"), "degree first"),
        ({"errors": {"s_2_0": SIGMA}}, ("errors", "s_2_0"), "Use c_2_0"),
        ({"third_bodies": ["sun"]}, ("third_bodies",), "an epoch"),
        ({"name": "moon", "third_bodies": ["sun"]}, ("third_bodies",), "only for earth"),
        ({"ut1_minus_utc": "37 s"}, ("ut1_minus_utc",), "between -1 s and 1 s"),
        ({"name": "moon", "gravity": {"file": "f", "degree": 2}}, ("gravity", "file"), "name to earth"),
    ],
)
def test_a_body_that_cannot_be_built(settings, key, words):
    with pytest.raises(InputError, match=words) as caught:
        BodySettings(**settings).build(kaula_field(2))
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("gravity", "place", "words"),
    [
        ("j3", (), "For an ICGEM file"),
        ({"file": "f"}, ("degree",), "required"),
        ({"file": "f", "degree": -1}, ("degree",), "greater than or equal to 0"),
        ({"file": "f", "degree": 4, "order": 5}, (), "above the degree"),
        ({"file": "f", "degre": 4}, (), "Did you mean 'degree'"),
    ],
)
def test_a_mistake_in_gravity_is_reported_once(gravity, place, words):
    with pytest.raises(ValidationError, match=words) as caught:
        BodySettings(gravity=gravity)
    assert [error["loc"] for error in caught.value.errors()] == [("gravity", *place)]


def test_the_gravity_file_is_named_and_survives_a_dump():
    settings = BodySettings(gravity={"file": "f.gfc", "degree": 4})
    assert (settings.gravity_file, BodySettings().gravity_file) == ("f.gfc", None)
    assert settings.model_dump(mode="json")["gravity"] == {"file": "f.gfc", "degree": 4, "order": None}
