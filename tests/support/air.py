"""Atmospheres for tests, built as a mission builds them."""

import numpy as np
import yaml

from tests.support.flights import write_csv
from trajrecon.mission.loading import load_mission

SIGMA = {"wind": "3 m/s", "vertical_wind": "1 m/s", "temperature": "2 K", "pressure": "1 %"}


def block(**keys):
    return {"geoid_height": "0 m", "sigma": SIGMA, **keys}


def lob(folder, atmosphere, up=300, until=50, phase=(), height=1000, **top):
    """A mission for a shell that is thrown up at the equator. With no sensors, it can only be planned."""
    initial = {
        "time": "0 s",
        "position": {"latitude": "0 deg", "longitude": "0 deg", "height": f"{height} m", "sigma": "5 m"},
        "velocity": {"north": "0 m/s", "east": "0 m/s", "down": f"{-up} m/s", "sigma": "0.5 m/s"},
    }
    vehicle = {"initial": initial, "phases": [{"dynamics": "coast", "until": f"{until} s", **dict(phase)}]}
    mission = {"format": 1, "vehicles": {"shell": vehicle}, "sensors": {}, **top}
    mission |= {"atmosphere": atmosphere} if atmosphere else {}
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission))
    return folder / "mission.yaml"


def atmosphere_of(folder, **keys):
    return load_mission(lob(folder, block(**keys))).atmosphere


def sounding(folder, name, height, pressure=None, temperature=None, wind=None, **keys):
    columns = {"height [m]": height, "pressure [Pa]": pressure, "temperature [K]": temperature}
    columns |= {"wind_north [m/s]": wind[0], "wind_east [m/s]": wind[1]} if wind else {}
    write_csv(folder / name, {h: np.broadcast_to(c, len(height)) for h, c in columns.items() if c is not None})
    return {"file": name, **keys}


def above(heights, latitude=0.0, longitude=0.0):
    return np.column_stack(np.broadcast_arrays(np.radians(latitude), np.radians(longitude), np.array(heights, float)))
