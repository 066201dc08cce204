"""The tables of Brown and Tyler, *Estimation of Inertial Platform Errors* (TR-DA1569), and our model of each.

All are 3-sigma values, in the report's own units. Wrong exponents are corrected where a comment says so.
"""

from tests.support.runs import ROOT
from trajrecon.mission.loading import load_mission

STUDY = ROOT / "missions" / "saturn_v" / "study.yaml"

# The report's program number: our name, and the SI value of the report's unit.
PLATFORM = {
    17: ("alignment.y", 1),
    18: ("alignment.z", 1),
    2: ("accel_misalignment.yx", 1),
    3: ("accel_misalignment.zx", 1),
    16: ("alignment.x", 1),
    21: ("gyro_drift.z", 1),
    4: ("accel_misalignment.xy", 1),
    6: ("accel_misalignment.zy", 1),
    20: ("gyro_drift.y", 1),
    11: ("accel_bias.y", 1e3),
    10: ("accel_bias.x", 1e3),
    12: ("accel_bias.z", 1e3),
    1: ("accel_scale.x", 1),
    5: ("accel_scale.y", 1),
    19: ("gyro_drift.x", 1),
    27: ("gyro_spin_unbalance.z", 1e-3),
    30: ("gyro_anisoelastic.z", 1e-6),
    23: ("gyro_input_unbalance.y", 1e-3),
    22: ("gyro_input_unbalance.x", 1e-3),
    15: ("accel_threshold.z", 1e3),
}

# Position error in metres with no tracking. The report's last ten sources, all under 1 cm, have no stated sigma.
TABLE_5_1 = dict(
    zip(
        PLATFORM,
        (316, 213, 146, 134, 129, 112, 110, 110, 100, 85, 77, 77, 65, 62, 38, 33, 32, 7.9, 6.1, 1.7),
        strict=True,
    )
)

# Position (m) and velocity (m/s) error from each tracking error when its kind is neglected: the 34 of the model.
TABLE_5_3 = {
    "bermuda_fps16.survey.north": (164, 0.527),
    "bermuda_fpq6.survey.north": (163, 0.524),
    "antigua.survey.north": (134, 0.889),
    "bermuda_fps16.survey.east": (54.8, 2.61),
    "bermuda_fpq6.survey.east": (54.6, 2.61),
    "antigua.range_bias": (51.8, 0.306),
    "antigua.survey.east": (46.1, 0.330),
    "grand_turk.survey.east": (45.1, 0.569),
    "grand_turk.survey.north": (28.8, 0.453),
    "bermuda_fps16.range_bias": (21.2, 0.146),
    "bermuda_fpq6.range_bias": (21.2, 0.146),
    "bahama_fps16.range_bias": (17.1, 0.282),
    "bahama_tpq18.range_bias": (17.1, 0.282),
    "grand_turk.range_bias": (16.3, 0.189),
    "bermuda_fpq6.survey.up": (15.5, 0.0795),
    "bermuda_fps16.survey.up": (15.4, 0.0793),  # printed as 1.54
    "cape.range_bias": (9.93, 0.0724),
    "merritt.range_bias": (9.42, 0.0770),
    "patrick.range_bias": (9.20, 0.0108),
    "antigua.survey.up": (8.42, 0.0728),
    "grand_turk.survey.up": (5.27, 0.0377),
    "bahama_fps16.survey.east": (1.10, 0.0259),
    "bahama_tpq18.survey.east": (1.09, 0.0254),
    "bahama_fps16.survey.north": (0.982, 0.0229),
    "patrick.survey.east": (0.973, 0.0108),
    "bahama_tpq18.survey.north": (0.961, 0.0227),
    "patrick.elevation_bias": (0.925, 0.0135),
    "merritt.elevation_bias": (0.859, 0.0124),
    "bermuda_fpq6.elevation_bias": (0.828, 0.00256),
    "merritt.azimuth_bias": (0.764, 0.0203),
    "patrick.azimuth_bias": (0.633, 0.0195),
    "antigua.elevation_bias": (0.531, 0.00272),
    "cape.elevation_bias": (0.516, 0.0720),
    "grand_turk.elevation_bias": (0.503, 0.00161),
}

# Final sigmas: nominal, measurement biases neglected, station locations neglected.
TABLE_5_4 = {
    17: (0.632e-4, 0.566e-3, 0.309e-3),
    18: (0.394e-4, 0.218e-3, 0.474e-3),
    16: (0.312e-4, 0.191e-3, 0.474e-3),
    21: (0.127e-6, 0.107e-5, 0.351e-5),
    4: (0.352e-4, 0.176e-3, 0.208e-3),
    20: (0.156e-6, 0.139e-5, 0.122e-5),
    11: (0.396e-6, 0.167e-5, 0.240e-5),
    10: (0.333e-6, 0.271e-5, 0.660e-5),
    12: (0.448e-6, 0.310e-5, 0.653e-5),
    1: (0.203e-4, 0.141e-3, 0.310e-3),
    5: (0.197e-4, 0.207e-3, 0.355e-3),
    19: (0.229e-6, 0.560e-6, 0.126e-5),
    27: (0.370e-4, 0.570e-4, 0.429e-4),
    30: (0.201e-2, 0.386e-2, 0.231e-2),  # the first is printed as 0.201e-4
    23: (0.148e-4, 0.151e-4, 0.154e-4),
    22: (0.148e-4, None, None),
    15: (0.200e-7, None, None),
}

# Final sigmas with nominal tracking. Position and velocity are from appendix A, in km and km/s.
TABLE_6_1 = {
    **{"position": 0.02857, "velocity": 0.1747e-3},
    **{17: 0.869e-4, 18: 0.492e-4, 2: 0.52e-4, 3: 0.688e-4, 16: 0.594e-4, 21: 0.132e-6, 4: 0.474e-4},
    **{6: 0.579e-4, 20: 0.158e-6, 11: 0.418e-6, 10: 0.334e-6, 12: 0.448e-6, 1: 0.203e-4, 5: 0.198e-4},
    **{19: 0.229e-6, 27: 0.371e-4, 30: 0.202e-2, 23: 0.148e-4, 22: 0.148e-4, 15: 0.2e-7},
}

# Final sigmas of the tracking errors in that run, from appendix A, in km and rad. Antigua's are left out.
APPENDIX_A = {
    "cape.range_bias": 0.1293e-2,
    "cape.elevation_bias": 0.2660e-4,
    "merritt.range_bias": 0.1290e-2,
    "merritt.azimuth_bias": 0.2203e-4,
    "merritt.elevation_bias": 0.2064e-4,
    "patrick.range_bias": 0.4831e-2,
    "patrick.azimuth_bias": 0.2262e-4,
    "patrick.elevation_bias": 0.2158e-4,
    "patrick.survey.east": 0.4960e-2,
    "bahama_fps16.range_bias": 0.3155e-2,
    "bahama_fps16.survey.north": 0.4883e-2,
    "bahama_fps16.survey.east": 0.2713e-2,
    "bahama_tpq18.range_bias": 0.3008e-2,
    "bahama_tpq18.survey.north": 0.4666e-2,
    "bahama_tpq18.survey.east": 0.2639e-2,
    "bermuda_fps16.range_bias": 0.1197e-1,
    "bermuda_fps16.survey.north": 0.2311e-1,
    "bermuda_fps16.survey.east": 0.1062e-1,
    "bermuda_fps16.survey.up": 0.2156e-1,
    "bermuda_fpq6.range_bias": 0.1240e-1,
    "bermuda_fpq6.elevation_bias": 0.4026e-4,
    "bermuda_fpq6.survey.north": 0.2460e-1,
    "bermuda_fpq6.survey.east": 0.1059e-1,
    "bermuda_fpq6.survey.up": 0.2821e-1,
    "grand_turk.range_bias": 0.1204e-1,
    "grand_turk.elevation_bias": 0.3909e-4,
    "grand_turk.survey.north": 0.2050e-1,
    "grand_turk.survey.east": 0.9650e-2,
    "grand_turk.survey.up": 0.2542e-1,
}

# Nominal, and with the end point known. The latter's position and velocity are the report's rounding error.
TABLE_6_2 = {
    "position": (0.938e-2, None),
    "velocity": (0.695e-4, None),
    17: (0.874e-4, 0.847e-4),
    18: (0.489e-4, 0.473e-4),
    16: (0.599e-4, 0.586e-4),
    21: (0.100e-6, 0.599e-7),
    4: (0.478e-4, 0.464e-4),
    20: (0.146e-6, 0.127e-6),
    11: (0.423e-6, 0.418e-6),
    10: (0.350e-6, 0.319e-6),
    12: (0.457e-6, 0.435e-6),
    1: (0.211e-4, 0.206e-4),
    5: (0.221e-4, 0.182e-4),
    19: (0.228e-6, 0.208e-6),
}

# At 7 minutes, with one and with ten observations a second.
TABLE_6_3 = {
    "position": (0.193e-1, 0.808e-2),
    "velocity": (0.160e-3, 0.775e-4),
    17: (0.653e-4, 0.439e-4),
    18: (0.415e-4, 0.287e-4),
    16: (0.336e-4, 0.245e-4),
    21: (0.179e-6, 0.130e-6),
    4: (0.401e-4, 0.250e-4),
    20: (0.200e-6, 0.156e-6),
    11: (0.410e-6, 0.337e-6),
    10: (0.340e-6, 0.233e-6),
    12: (0.460e-6, 0.366e-6),
    1: (0.254e-4, 0.189e-4),
    5: (0.232e-4, 0.175e-4),
    19: (0.239e-6, 0.237e-6),
    27: (0.370e-4, 0.371e-4),
    30: (0.201e-2, 0.202e-2),
    23: (0.148e-4, 0.148e-4),
    22: (0.148e-4, 0.148e-4),
    15: (0.200e-7, 0.200e-7),  # the second is printed as 0.200e-4
}

# Range only, and angles only.
TABLE_6_4 = {
    "position": (0.944e-1, 0.853e-1),
    "velocity": (0.485e-3, 0.421e-3),
    17: (0.751e-4, 0.705e-4),
    18: (0.417e-4, 0.480e-4),
    16: (0.369e-4, 0.414e-4),
    21: (0.195e-6, 0.178e-6),
    4: (0.370e-4, 0.486e-4),
    20: (0.170e-6, 0.210e-6),
    11: (0.409e-6, 0.432e-6),
    10: (0.357e-6, 0.459e-6),
    12: (0.467e-6, 0.475e-6),
    1: (0.222e-4, 0.336e-4),
    5: (0.207e-4, 0.300e-4),
    19: (0.231e-6, 0.239e-6),
    27: (0.370e-4, 0.371e-4),
    30: (0.201e-2, 0.201e-2),
    23: (0.148e-4, 0.148e-4),
    22: (0.148e-4, 0.148e-4),
    15: (0.200e-7, 0.200e-7),
}

CALIBRATED = [f"sensors.platform.errors.accel_misalignment.{axes}=null" for axes in ("yx", "zx", "zy")]
"""The model of tables 5-4, 6-3 and 6-4."""


def on_each_radar(*settings):
    return [f"sensors.{name}{setting}" for name in load_mission(STUDY).settings.observers for setting in settings]


def neglecting(word):
    return [
        f"sensors.{p.owner}.errors.{p.name.partition('.')[2]}.role=neglect"
        for p in load_mission(STUDY).parameters
        if p.owner != "platform" and word in p.error
    ]


def column(table, index):
    return {row: values[index] for row, values in table.items() if values[index] is not None}


def beside(results, published):
    """The name, our sigma and the report's, in SI units, for each row. `results` is a summary or a what-if case."""
    for row, value in published.items():
        if row in PLATFORM:
            name, unit = PLATFORM[row]
            yield name, results["parameters"][f"platform.{name}"]["sigma"], value * unit
        else:
            yield row, results["vehicles"]["saturn"][f"{row}_sigma"], value * 1e3
