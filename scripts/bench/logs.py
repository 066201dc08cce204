"""From each real log to its flight, by `init` and `run`, against GTSAM on the case climb."""

import sys
from pathlib import Path

from timing import FRESH, TRAJRECON, ratio, side_by_side

_FLIGHTS = {
    "prometheus": ["logs/rockets/prometheus/telemetrum.csv"],
    "prometheus, both loggers": ["logs/rockets/prometheus/telemetrum.csv", "logs/rockets/prometheus/telemega.csv"],
    "juno3": ["logs/rockets/juno3/cots_GNSS.csv", "logs/rockets/juno3/cots_altimeter.csv"],
    "aesir": ["logs/rockets/aesir/main_1.cfl", "logs/rockets/aesir/main_2.cfl"],
    "asat": ["logs/rockets/asat/main.cfl"],
    "piccard": ["cases/piccard/cats_imu.csv", "cases/piccard/cats_baro.csv", "cases/piccard/telemega.csv"],
    "hedy": ["cases/hedy/imu.csv", "cases/hedy/baro.csv", "cases/hedy/gnssInfo.csv"],
    "px4_quad": ["logs/vehicles/px4_quad/flight.ulg"],
    "arducopter": ["logs/vehicles/arducopter/log171.bin"],
    "car": ["logs/vehicles/car/imu.csv", "logs/vehicles/car/gnss.pos"],
}
_FLAGS = {"asat": ["--site", "39.3899, -8.2897, 215"]}


def cost(shared: Path, folder: Path, runs: int) -> None:
    peer, climb = shared / "peers" / "gtsam_climb.py", shared / "cases" / "climb"
    for name, paths in _FLIGHTS.items():
        logs, to = [shared / path for path in paths], folder / "logs"
        if missing := next((path for path in (peer, *logs) if not path.is_file()), None):
            print(f"{name} is left out, as {missing} is missing. Name its folder with --shared")
            continue
        commands = {
            "GTSAM on climb": (sys.executable, peer, climb, folder / "gtsam_again.csv"),
            f"{name}, init": (*TRAJRECON, "init", *logs, *_FLAGS.get(name, ()), "--to", to, "--force", "--quiet"),
            f"{name}, run": (*TRAJRECON, "run", to / "mission.yaml", *FRESH),
        }
        gtsam, *ours = (own.seconds for own in side_by_side(commands, runs, warm=False).values())
        ratio(f"{name}, of GTSAM's time", sum(ours) / gtsam, "none" if name == "car" else "15 or less")
