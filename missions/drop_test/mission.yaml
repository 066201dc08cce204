# An invented lifting body, dropped from a carrier aircraft, that glides through a turn of 270 deg with sweeps of
# angle of attack and sideslip. Synthetic: `trajrecon simulate` makes the data. scripts/make_drop_test.py flew the
# profile through the stated air, with angles in radians and
#   CL = 0.05 + 3.2 alpha      CD = 0.04 + 0.16 CL^2      CY = -0.6 beta
# A simulated flight keeps that profile in whatever air is drawn, so its true coefficients scatter about those laws.
# The trajectory describes the centre of mass, and every lever arm starts there.
format: 1
name: Drop test
synthetic: true
body: {name: earth, gravity: j2}

atmosphere:  # the standard one, with the wind that the carrier measured
  geoid_height: -32 m
  wind: {heights: [2 km, 5 km], north: [-2 m/s, -6 m/s], east: [7 m/s, 14 m/s]}
  sigma: {wind: 0.5 m/s, vertical_wind: 0.1 m/s, temperature: 3 K, pressure: 1 %}

vehicles:
  glider:
    profile: {file: profile.csv}
    initial:
      time: 0 s
      position: {latitude: 34.9 deg, longitude: -117.85 deg, height: 4500 m, sigma: 5 m}
      velocity: {north: 0 m/s, east: 95 m/s, down: 0 m/s, sigma: 0.1 m/s}
      attitude: {roll: 0 deg, pitch: 3 deg, heading: 86.25 deg, sigma: 0.1 deg}
    phases:
      - {dynamics: inertial, imu: imu, until: 60 s}
    aerodynamics:
      mass: 180 kg
      area: 1.5 m^2
      length: 0.9 m
      span: 1.8 m
      inertia: {xx: 22 kg*m^2, yy: 105 kg*m^2, zz: 118 kg*m^2, xz: 4 kg*m^2}
    errors:
      wind.north: {sigma: 0.5 m/s, walk: 0.03 m/s/sqrt(s)}
      wind.east: {sigma: 0.5 m/s, walk: 0.03 m/s/sqrt(s)}
      wind.down: {sigma: 0.1 m/s, tau: 20 s}
      air_temperature: {sigma: 3 K, walk: 0.05 K/sqrt(s)}
      air_pressure: {sigma: 1 %, walk: 0.02 %/sqrt(s)}
      mass_scale: {sigma: 0.2 %}
      inertia_scale: {sigma: 3 %}

sensors:
  imu:
    type: strapdown_imu
    schedule: {every: 0.02 s}
    lever_arm: [0.3 m, 0 m, 0.05 m]
    noise: {gyro: 0.05 deg/sqrt(h), accel: 0.05 m/s/sqrt(h)}
    errors:
      gyro_bias: {sigma: 2 deg/h}
      accel_bias: {sigma: 400 ug}

  gnss:
    type: gnss
    target: glider
    schedule: {every: 1 s}
    lever_arm: [-0.5 m, 0 m, -0.25 m]
    noise: {position: [1 m, 1 m, 2 m], velocity: 0.04 m/s}

  pitot:
    type: pitot
    target: glider
    schedule: {every: 0.2 s}
    lever_arm: [2.2 m, 0 m, 0 m]
    noise: {indicated_airspeed: 0.15 m/s}
    errors:
      airspeed_scale: {sigma: 1 %}

  vanes:
    type: vanes
    target: glider
    schedule: {every: 0.2 s}
    lever_arm: [2 m, 0 m, 0 m]
    noise: {angle_of_attack: 0.1 deg, sideslip: 0.1 deg}
    errors:
      angle_of_attack_scale: {sigma: 5 %}
      angle_of_attack_bias: {sigma: 0.5 deg}
      sideslip_bias: {sigma: 0.5 deg}

  ports:
    type: flush_ports
    target: glider
    schedule: {every: 0.2 s}
    lever_arm: [1.5 m, 0 m, 0 m]
    ports:
      nose: {cone: 0 deg, clock: 0 deg}
      bottom: {cone: 40 deg, clock: 0 deg}
      right: {cone: 40 deg, clock: 90 deg}
      top: {cone: 40 deg, clock: 180 deg}
      left: {cone: 40 deg, clock: 270 deg}
    epsilon: -1.1
    noise: {pressure: 4 Pa}
    errors:
      epsilon: {sigma: 0.01}
      pressure_bias: {sigma: 8 Pa}

output: {every: 0.2 s}
