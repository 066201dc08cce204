"""Mass, thrust and inertia, from keys, from a table and from a RASP motor file."""

import numpy as np
import pytest
import yaml

from trajrecon.core.errors import InputError
from trajrecon.flight.airframe import Airframe
from trajrecon.mission.loading import load_mission

MOTOR = "; invented\nK100 54 400 P 0.2 0.5 none\n 0.5 100 ; full\n 4 100\n 4.5 0\n;\n"
INERTIA = {"xx": "1 kg*m^2", "yy": "4 kg*m^2", "zz": "4.5 kg*m^2"}
TABLE, ENGINE = {"data": {"file": "file.txt"}}, {"mass": "2 kg", "motor": {"file": "file.txt", "ignition": "1 s"}}


def airframe(folder, text="", body="earth", errors=(), **keys):
    initial = {
        "time": "0 s",
        "position": {"latitude": 0, "longitude": 0, "height": "1 km", "sigma": "1 m"},
        "velocity": {"north": 0, "east": 0, "down": 0, "sigma": "1 m/s"},
    }
    craft = {"initial": initial, "phases": [{"dynamics": "coast", "until": "10 s"}], "errors": dict(errors)}
    mission = {"body": {"name": body}, "vehicles": {"craft": craft | {"aerodynamics": {"area": "1 m^2", **keys}}}}
    (folder / "file.txt").write_text(text)
    (folder / "mission.yaml").write_text(yaml.safe_dump({"format": 1, "sensors": {}, **mission}))
    return Airframe(load_mission(folder / "mission.yaml"), "craft")


def test_a_motor_burns_its_propellant_as_it_gives_its_impulse(tmp_path):
    found, time = airframe(tmp_path, MOTOR, **ENGINE), np.array([0, 1.25, 3.25, 9])
    assert found.thrust(time, {"thrust_scale": np.array([[0.1]])}) == pytest.approx([0, 55, 110, 0])
    assert found.mass(time, {})[[0, 2, 3]] == pytest.approx([2.2, 2.1, 2])


def test_a_table_is_linear_in_its_own_units_and_level_once_the_motor_is_out(tmp_path):
    header = (
        "time [s],mass [lb],thrust [kN],inertia_xx [kg*m^2],inertia_yy [kg*m^2],inertia_zz [kg*m^2],inertia_xz [kg*m^2]"
    )
    found, time = airframe(tmp_path, f"{header}\n0,20,2,2,8,8,1\n4,10,0,2,4,4,0\n", **TABLE), np.array([2.0, 9])
    assert found.mass(time, {}) == pytest.approx(0.45359237 * np.array([15, 10]))
    assert found.thrust(time, {}) == pytest.approx([1000, 0])
    assert found.inertia(time, {})[0] == pytest.approx(np.array([[2, 0, -0.5], [0, 6, 0], [-0.5, 0, 6]]))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("", {}, "'mass' is missing"),
        ("", {"mass": "1 kg", "body": "moon"}, "no model of the air"),
        ("", {"mass": "1 kg", "inertia": INERTIA | {"zz": "45 kg*m^2"}}, "no body has this inertia"),
        ("", {"mass": "1 kg", "errors": {"thrust_scale": {"sigma": 0.1}}}, "unknown error 'thrust_scale'"),
        ("time [s],thrust [N]\n0,1\n10,1\n", TABLE, "lacks mass"),
        ("time [s],mass [kg]\n0,1\n10,1\n", TABLE | {"mass": "1 kg"}, "has this too"),
        ("time [s],mass [kg]\n0,2\n5,1\n", TABLE, "must cover the flight"),
        ("time [s],mass [kg],thrust [N]\n0,2,1\n5,1,1\n", TABLE, "must cover the flight"),
        ("time [s],mass [kg],thrust [N]\n0,2,\n10,1,1\n", TABLE, "line 2: thrust is blank"),
        ("time [s],mass [kg]\n0,2\n10,0\n", TABLE, "line 3: the mass must be greater"),
        ("time [s],mass [kg],inertia_yy [kg*m^2]\n0,2,1\n10,1,1\n", TABLE, "all three moments"),
        (MOTOR, ENGINE | TABLE, "Keep one"),
        (MOTOR + MOTOR, ENGINE, "line 8: a second motor"),
        (MOTOR.replace(" 4.5 0\n", ""), ENGINE, "cut short"),
        (MOTOR.replace("0.2 0.5", "200 500"), ENGINE, "Give kilograms"),
        (MOTOR.replace(" 4 100", " 0.4 100"), ENGINE, "line 4: the time goes backwards"),
        ("time,thrust\n0,1\n", ENGINE, "line 1: expected a motor's header"),
    ],
)
def test_what_cannot_be_right_is_refused(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        airframe(tmp_path, text, **keys)
