"""A broken plug-in is named, and stops only the missions that use it."""

import pytest
import yaml

from tests.support.plugins import installed
from tests.support.runs import command
from trajrecon.mission.registry import PHASES, SENSORS

SOUND = """
import numpy as np
from trajrecon.models import InputError, SimplePhase, SimpleSensor

class Probe(SimpleSensor):
    CHANNELS = {"height": "m"}

    def predict(self, vehicle, errors):
        return {"height": vehicle.geodetic[:, 2]}

class Glide(SimplePhase):
    def acceleration(self, vehicle, errors):
        return -0.01 * vehicle.velocity_ned
"""
POINTS = {"trajrecon.sensors": {"probe": "Probe", "gnss": "Probe"}, "trajrecon.phases": {"glide": "Glide"}}
BROKEN = {
    "import numpy as np": ("import no_such_module", "'probe' of the package acme is broken: ModuleNotFoundError"),
    "import numpy": ("raise SystemExit(0)  #", "'probe' of the package acme is broken: SystemExit"),
    "class Probe": ("class Other", "'probe' of the package acme is broken: AttributeError"),
    "Probe(SimpleSensor)": ("Probe", "acme:Probe is not a class of the kind that trajrecon.sensors lists"),
    "def predict": ("def forecast", "acme:Probe has no method predict"),
    '"m"}': ('"ft"}', "height is declared in ft. Declare it in SI units"),
    '{"height": "m"}': ('{"height": "m"}; DEPENDS_ON = ("atitude",)', "Did you mean 'attitude'"),
    '    CHANNELS = {"height": "m"}': ("", "it has no CHANNELS"),
    "vehicle.geodetic[:, 2]": (
        "1 / 0",
        "the plug-in 'probe' is broken: ZeroDivisionError: division by zero (acme.py, line 9)",
    ),
    "geodetic[:, 2]": ("geodetic", r"predict gave height the shape"),
    "vehicle.geodetic": ("vehicle.ned_from_body[:, 0]", "it uses the attitude, which a sensor must list in DEPENDS_ON"),
    "[:, 2]}": ("[:, 2] + vehicle.time.min()}", "a row's prediction depends on other rows"),
    "    def predict": (
        '    ERRORS = {"time_bias": "m"}\n    def predict',
        "'time_bias' is a name that trajrecon uses",
    ),
    "\n    def predict": ("    lever_arm: float = 0.0\n    def predict", "'lever_arm' is a name that trajrecon uses"),
    "import InputError,": (
        "import quantity; quantity('deg')\nfrom trajrecon.models import",
        "a key is declared in deg",
    ),
    '{"height": vehicle': ('{"altitude": vehicle', "predict must return a dict of its CHANNELS"),
    "[:, 2]": ("[:, 2] * np.nan", "the plug-in 'probe' predicts no height at 1 s"),
    'return {"height"': ('raise InputError("it is too cold")  #', "error: it is too cold"),
}


def run(folder, kind, dynamics="coast"):
    place = {"latitude": "0 deg", "longitude": "0 deg", "height": "900 m", "sigma": "1 m"}
    initial = {"time": "0 s", "position": place, "velocity": {"north": 0, "east": 0, "down": 0, "sigma": "1 m/s"}}
    (folder / "data.csv").write_text("time [s],height [m]\n1,895.1\n2,880.4\n")
    noise = {"position" if kind == "gnss" else "height": "1 m"}
    mission = {
        "vehicles": {"can": {"initial": initial, "phases": [{"dynamics": dynamics, "until": "2 s"}]}},
        "sensors": {"one": {"type": kind, "target": "can", "data": {"file": "data.csv"}, "noise": noise}},
    }
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission))
    return command("run", folder / "mission.yaml", "--no-report")


def test_the_sound_one_runs(tmp_path):
    with installed(tmp_path / "site", "acme", SOUND, POINTS, SENSORS, PHASES):
        assert run(tmp_path, "probe", "glide").exit_code == 0


@pytest.mark.parametrize("old", BROKEN)
def test_a_broken_sensor(tmp_path, old):
    new, message = BROKEN[old]
    with installed(tmp_path / "site", "acme", SOUND.replace(old, new), POINTS, SENSORS, PHASES):
        refused = run(tmp_path, "probe")
        assert (refused.exit_code, message in refused.output) == (2, True), refused.output
        assert run(tmp_path, "gnss").exit_code == 0
        assert "Did you mean 'gnss'" in run(tmp_path, "gnsss").output


@pytest.mark.parametrize(
    ("new", "message"), [("[0, 0, 1]", "gave the shape (3,)"), ("vehicle.angular_rate", "it uses the angular_rate")]
)
def test_a_broken_phase(tmp_path, new, message):
    with installed(tmp_path / "site", "acme", SOUND.replace("-0.01 * vehicle.velocity_ned", new), POINTS, PHASES):
        refused = run(tmp_path, "gnss", "glide")
        assert refused.exit_code == 2
        assert "the plug-in 'glide' is broken" in refused.output
        assert message in refused.output


def test_two_packages_with_one_name(tmp_path):
    with installed(tmp_path / "a", "acme", SOUND, POINTS, SENSORS), installed(tmp_path / "b", "zenith", SOUND, POINTS):
        assert "the package zenith and the package acme both have a plug-in 'probe'" in run(tmp_path, "probe").output
