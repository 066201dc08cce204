import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import simpson, solve_ivp
from scipy.optimize import newton
from scipy.spatial.transform import Rotation

from tests.support import flights
from tests.support.fields import GM, RADIUS, attraction, body_with, kaula_field
from trajrecon.core.errors import InputError
from trajrecon.dynamics.base import PhaseContext
from trajrecon.dynamics.coast import VEHICLE_ERRORS, CoastPhase
from trajrecon.mission.body_settings import BodySettings
from trajrecon.world.atmosphere import standard_atmosphere
from trajrecon.world.sky import sun_and_moon
from trajrecon.world.time_scales import Epoch

EPOCH = Epoch.parse("2010-11-02T02:56:15.690Z")
SPIN = np.array([0, 0, 7.292115e-5])
EARTH, BALL = BodySettings().build(), BodySettings(gravity="point_mass").build()
BODY_ERRORS = {"gm": 1e11, "c_2_0": 1e-5, "s_3_1": 1e-5, "c_9_8": 1e-5}
RICH = body_with(
    kaula_field(8), EPOCH, third_bodies=["sun", "moon"], errors={name: {"value": 0} for name in BODY_ERRORS}
)
LOW = np.array([6678e3, 0, 0, 0, 4800, 6060])
TRANSFER = np.array([-40517522.9, -10003079.9, 166792.8, 762.559, -1474.468, 55.430])
ENTRY = np.array([4.6e6, 0, 4.6e6, -900, 7000, -600])


def coast(body=EARTH, first_time=0.0, **keys):
    return CoastPhase(dynamics="coast", until="1 h", **keys).build(PhaseContext(body, first_time, {}, None))


def errors(count=1, **given):
    widths = {name: len(kind.components) for name, kind in VEHICLE_ERRORS.items()} | dict.fromkeys(BODY_ERRORS, 1)
    return {name: np.zeros((count, width)) + given.get(name, 0) for name, width in widths.items()}


def leg(model, state, end, start=0, wanted=(), **given):
    return model.propagate(np.array([start]), np.array([end]), state[None], errors(**given), wanted)


def fly(model, state, end, start=0, **given):
    return leg(model, state, end, start, **given).state[0]


def reference(force, state, end, start=0, rtol=3e-14):
    def slope(time, y):
        return np.append(y[3:], force(time, y[:3], y[3:]))

    return solve_ivp(slope, (start, end), state, "DOP853", rtol=rtol, atol=1e-9).y[:, -1]


def zonal(r):
    """The Earth's attraction to J4, by a complex step in its potential."""
    points = r + 1e-20j * np.eye(3)
    distance = np.sqrt(np.sum(points**2, axis=1))
    u, p = points[:, 2] / distance, RADIUS / distance
    shape = 1.08262668e-3 * p**2 * (3 * u**2 - 1) / 2 - 2.53265649e-6 * p**3 * (5 * u**3 - 3 * u) / 2
    shape -= 1.61962159e-6 * p**4 * (35 * u**4 - 30 * u**2 + 3) / 8
    return 1e20 * (GM / distance * (1 - shape)).imag


def kepler(state, time):
    r, v = state[:3], state[3:]
    distance = np.linalg.norm(r)
    axis = 1 / (2 / distance - v @ v / GM)
    rate, c, s = np.sqrt(GM / axis**3), 1 - distance / axis, r @ v / np.sqrt(GM * axis)
    x = newton(lambda x: x - c * np.sin(x) + s * (1 - np.cos(x)) - rate * time, rate * time, tol=1e-13)
    return (1 - axis / distance * (1 - np.cos(x))) * r + (time - (x - np.sin(x)) / rate) * v


@pytest.mark.parametrize(
    ("state", "time", "limit"), [(LOW, 5450, 1e-5), (LOW, -86400, 1e-3), (LOW, 0.5, 1e-8), (TRANSFER, 57100, 1e-4)]
)
def test_keplers_orbit(state, time, limit):
    assert np.linalg.norm(fly(coast(BALL), state, time)[:3] - kepler(state, time)) < limit


def test_the_node_regresses_as_j2_says():
    epochs = np.linspace(0, 864000, 2001)
    states = coast(BodySettings(gravity="j2").build()).integrate(epochs, LOW, errors(2000))
    normal = np.cross(states[:, :3], states[:, 3:])
    size, node = np.linalg.norm(normal, axis=1), np.unwrap(np.arctan2(normal[:, 0], -normal[:, 1]))
    axis, tilt = np.mean(size**2 / GM), np.mean(normal[:, 2] / size)
    expected = -1.5 * 1.08262668e-3 * np.sqrt(GM / axis**3) * (RADIUS / axis) ** 2 * tilt
    assert np.polyfit(epochs, node, 1)[0] == pytest.approx(expected, rel=2e-3)


@pytest.mark.slow
def test_a_transfer_orbit_under_the_sun_the_moon_and_a_leak():
    body = BodySettings(third_bodies=["sun", "moon"]).build(epoch=EPOCH)
    leak, growth = np.array([1e-5, -2e-5, 3e-5]), np.array([2e-9, 1e-9, -1e-9])

    def force(time, r, v):
        total = zonal(r) + leak + growth * (time - 5e4)
        for gm, place in zip([1.32712440e20, 4.9028001e12], sun_and_moon(EPOCH, np.array([time])), strict=True):
            s = body.inertial_from_eme2000 @ place[0]
            total += gm * ((s - r) / np.linalg.norm(s - r) ** 3 - s / np.linalg.norm(s) ** 3)
        return total

    found = fly(coast(body, 5e4), TRANSFER, 117100, 6e4, acceleration=leak, acceleration_rate=growth)
    assert np.linalg.norm((found - reference(force, TRANSFER, 117100, 6e4))[:3]) < 1e-3


def test_an_orbit_in_a_turning_field():
    field = kaula_field(8)

    def force(time, r, v):
        turn = Rotation.from_rotvec(SPIN * time)
        return turn.apply(attraction(field, turn.inv().apply(r)))

    found = fly(coast(body_with(field)), LOW, 6450, 1000)
    assert np.linalg.norm((found - reference(force, LOW, 6450, 1000))[:3]) < 1e-4


@pytest.mark.parametrize(
    ("field", "keys", "state", "span", "limit"),
    [
        (kaula_field(70), {}, LOW, 5450, 1e-4),
        (kaula_field(2), {"ballistic_coefficient": "500 kg/m^2"}, ENTRY, 300, 1e-2),
    ],
)
def test_one_long_leg_ends_where_many_short_ones_do(field, keys, state, span, limit):
    model = coast(body_with(field), **keys)
    many = model.integrate(np.linspace(0, span, 1501), state, errors(1500))
    assert np.linalg.norm((fly(model, state, span) - many[-1])[:3]) < limit


@pytest.mark.slow
def test_an_entry_with_drag_and_thrust():
    def force(time, r, v):
        wind, height = v - np.cross(SPIN, r), EARTH.geodetic_from_fixed(r)[2]
        speed = np.linalg.norm(wind)
        return zonal(r) + wind * (2 / speed - 1.2 * standard_atmosphere(height).density * speed / (2 * 600))

    model, given = coast(ballistic_coefficient="500 kg/m^2"), {"ballistic_coefficient": 100, "drag_scale": 0.2}
    found = fly(model, ENTRY, 200, thrust=2, **given)
    assert np.linalg.norm(found[3:]) < 1000
    assert np.linalg.norm((found - reference(force, ENTRY, 200, rtol=1e-10))[:3]) < 0.3
    motion = model.motion(np.zeros(1), found[None], errors(thrust=2, **given), ())
    assert_allclose(motion.acceleration[0], force(0, found[:3], found[3:]), atol=1e-3)


def test_a_light_body_falls_at_terminal_velocity_and_turns_with_the_air():
    position = flights.ecef(45, 0, 1000)
    end = fly(coast(ballistic_coefficient="1 kg/m^2"), np.append(position, np.cross(SPIN, position)), 243.9)
    fixed = EARTH.fixed_from_inertial_state(np.array(243.9)) @ end
    assert abs(EARTH.geodetic_from_fixed(fixed[:3])[2]) < 5
    assert_allclose(flights.local_axes(45, 0).inv().apply(fixed[3:]), [0, 0, (2 * 9.8062 / 1.225) ** 0.5], atol=2e-3)


@pytest.mark.parametrize(
    ("state", "span", "coefficient"),
    [(LOW, 3000, 0), (ENTRY, 150, 0), (ENTRY, -40, 0), (ENTRY, 0.01, 0), (ENTRY, 20, -90)],
)
def test_every_partial_by_central_differences(state, span, coefficient):
    model = coast(RICH, -50, ballistic_coefficient="50 kg/m^2")
    steps = {"acceleration": 1e-4, "acceleration_rate": 1e-7, "thrust": 1e-4, "drag_scale": 1e-4} | BODY_ERRORS
    steps["ballistic_coefficient"] = 1e-2
    given = {name: 3 * step for name, step in steps.items()} | {"ballistic_coefficient": coefficient, "thrust": 0.1}
    flown = leg(model, state, 100 + span, 100, [*steps, "gyro_bias"], **given)
    assert flown.partials.keys() == steps.keys()

    def check(partial, ahead, behind):
        for part, floor in ((slice(3), 2e-8), (slice(3, 6), 2e-11)):
            expected = (ahead - behind)[part] / 2
            assert_allclose(partial[part], expected, rtol=0, atol=floor + 1e-4 * np.abs(expected).max())

    for step in np.diag([1, 1, 1, 1e-2, 1e-2, 1e-2]):
        check(flown.transition[0] @ step, *(fly(model, state + s, 100 + span, 100, **given) for s in (step, -step)))
    for name, size in steps.items():
        for step in size * np.eye(flown.partials[name].shape[2]):
            ends = (fly(model, state, 100 + span, 100, **given | {name: given[name] + s}) for s in (step, -step))
            check(flown.partials[name][0] @ step, *ends)


@pytest.mark.parametrize("state", [LOW, TRANSFER])
def test_the_transition_has_even_the_faintest_gradients(state):
    model, steps = coast(RICH), np.diag([10, 10, 10, 1e-3, 1e-3, 1e-3])
    given = {"c_9_8": 1e-5, "gm": 1e11}
    expected = np.transpose([fly(model, state + s, 5e3, **given) - fly(model, state - s, 5e3, **given) for s in steps])
    assert_allclose((leg(model, state, 5e3, **given).transition[0] @ steps)[:3], expected[:3] / 2, rtol=0, atol=5e-7)


def test_each_leg_has_its_own_errors_and_integrate_agrees_with_propagate():
    model, epochs = coast(RICH, ballistic_coefficient="50 kg/m^2"), np.array([0, 0, 0.01, 700, 400, 9000])
    values = {name: value + 1e-7 * np.arange(5)[:, None] for name, value in errors(5).items()}
    states = model.integrate(epochs, LOW, values)
    assert_array_equal(model.propagate(epochs[:-1], epochs[1:], states[:-1], values, values).state, states[1:])
    assert_array_equal(fly(model, states[4], 9000, 400, **dict.fromkeys(values, 4e-7)), states[5])


def test_the_end_has_no_jumps_as_the_number_of_steps_changes():
    model, change = coast(ballistic_coefficient="500 kg/m^2"), np.linspace(0, 1, 200)
    states = ENTRY + np.outer(change, [0, 0, 0, 0.1, 0, 0])
    ends = model.propagate(0 * change, 150 + change, states, errors(200), ()).state
    assert np.abs(np.diff(ends[:, :3], 4, axis=0)).max() < 1e-5


@pytest.mark.parametrize("span", [1e-6, 0.1, 20, -20, 0])
@pytest.mark.parametrize("sigmas", [(1, 2, 3), (0, 2, 0)])
def test_noise_grows_as_in_free_space_on_a_short_leg(span, sigmas):
    axes = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
    model = coast(BALL, noise=[f"{sigma} m/s/sqrt(s)" for sigma in sigmas])
    root = leg(model, np.append(axes @ [1e9, 0, 0], axes @ [5, 20, 0]), span).noise[0]
    assert root.shape == (6, model.noise_columns)
    root[:3] /= span or 1
    expected = abs(span) * np.kron([[1 / 3, 1 / 2], [1 / 2, 1]], axes * np.square(sigmas) @ axes.T)
    assert_allclose(root @ root.T, expected, rtol=0, atol=1e-5 * abs(span))


@pytest.mark.parametrize("span", [0.5, 20000, -20000])
@pytest.mark.parametrize("sigmas", [(3e-3, 1e-3, 2e-3), (0, 1e-3, 0)])
def test_noise_in_a_circular_orbit_follows_hills_equations(span, sigmas):
    rate = np.sqrt(GM / 7e6**3)
    model = coast(BALL, noise=[f"{sigma} m/s/sqrt(s)" for sigma in sigmas])
    root = leg(model, np.array([7e6, 0, 0, 0, 7e6 * rate, 0]), span).noise[0, :3]
    root = Rotation.from_rotvec([0, 0, -rate * span]).as_matrix() @ root
    angle = rate * np.linspace(0, span, 2001)
    sin, bend, zero = np.sin(angle), 2 * (1 - np.cos(angle)), 0 * angle
    response = np.array([[sin, bend, zero], [-bend, 4 * sin - 3 * angle, zero], [zero, zero, sin]]) / rate
    expected = simpson(np.einsum("ijt,j,kjt->ikt", response, np.square(sigmas), response), dx=abs(span) / 2000)
    assert_allclose(root @ root.T, expected, rtol=0, atol=1e-6 * expected.max())


def test_without_noise_or_drag_there_are_no_columns_for_them():
    for model in (coast(), coast(noise=0)):
        flown = leg(model, LOW, 0, wanted=VEHICLE_ERRORS)
        assert (model.noise_columns, flown.noise.shape) == (0, (1, 6, 0))
        assert flown.partials.keys() == {"acceleration", "acceleration_rate", "thrust"}
        assert_array_equal(flown.state[0], LOW)
        assert_array_equal(flown.transition[0], np.eye(6))


@pytest.mark.parametrize(
    ("state", "given"),
    [
        ([0, 0, 6357e3, 0, 0, 0], {"thrust": 30}),
        ([0, 0, 6357e3, 0, 0, 0], {"thrust": -30}),
        ([6e6, 0, 0, 0, 7000, 0], {}),
        (ENTRY, {"ballistic_coefficient": -50}),
        (ENTRY, {"ballistic_coefficient": -1e6}),
    ],
)
def test_awkward_nominals_give_numbers(state, given):
    model = coast(ballistic_coefficient="50 kg/m^2", noise=[0, "1 m/s/sqrt(s)", 0])
    flown = leg(model, np.array(state), 100, wanted=VEHICLE_ERRORS, **given)
    assert np.isfinite(np.dstack([flown.transition, flown.noise, *flown.partials.values()])).all()
    assert flown.noise.any()
    assert (flown.partials["ballistic_coefficient"] != 0).any()


@pytest.mark.parametrize(
    ("state", "end", "given"),
    [
        (0 * LOW, 60, {}),
        (LOW / 1e3, 60, {}),
        (np.nan * LOW, 60, {}),
        (1e200 * LOW, 60, {}),
        (LOW, np.nan, {}),
        (LOW, np.inf, {}),
        (LOW, 1e15, {}),
        (LOW, 60, {"ballistic_coefficient": np.nan}),
        (ENTRY, 600, {"drag_scale": -5}),
        (ENTRY, 600, {"drag_scale": 1e30}),
    ],
)
def test_a_wild_leg_ends_in_nan_and_spares_the_next(state, end, given):
    model = coast(RICH, ballistic_coefficient="50 kg/m^2", noise="1 m/s/sqrt(s)")
    values = {name: np.vstack([value, np.zeros_like(value)]) for name, value in errors(**given).items()}
    flown = model.propagate(np.zeros(2), np.array([end, 60]), np.array([state, LOW]), values, values)
    assert np.isnan(flown.state[0]).all()
    assert_array_equal(flown.state[1], fly(model, LOW, 60))


def test_no_legs_at_all():
    model = coast(RICH)
    assert model.propagate(np.zeros(0), np.zeros(0), np.zeros((0, 6)), errors(0), ["gm"]).state.shape == (0, 6)
    assert_array_equal(model.integrate(np.zeros(1), LOW, errors(0)), [LOW])


@pytest.mark.parametrize(
    ("name", "keys", "key", "words"),
    [
        ("moon", {"ballistic_coefficient": "50 kg/m^2"}, ("ballistic_coefficient",), "moon has none"),
        ("earth", {"errors": {"drag_scale": {"sigma": 0.1}}}, ("errors", "drag_scale"), "no drag"),
    ],
)
def test_drag_that_cannot_act_is_refused(name, keys, key, words):
    with pytest.raises(InputError, match=words) as caught:
        coast(BodySettings(name=name).build(), **keys)
    assert caught.value.key == key
