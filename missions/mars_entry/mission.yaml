# A simulated entry at Mars, of a capsule with no lift, from 125 km to where its parachute would open.
# The IMU has a schedule and the vehicle a drag coefficient, so `simulate` flies it through the nominal air of Mars.
format: 1
name: A simulated entry at Mars, with the air found from its drag
synthetic: true
epoch: 2031-09-18T14:00:00Z
body: {name: mars, gravity: j2}

vehicles:
  capsule:
    initial:
      time: 0 s
      position: {latitude: 3 deg, longitude: 124 deg, height: 125 km, sigma: [2 km, 2 km, 500 m]}
      velocity: {north: 600 m/s, east: 5200 m/s, down: 1170 m/s, sigma: 2 m/s}
    phases:
      - {dynamics: inertial, imu: imu, until: 200 s}
    aerodynamics:
      mass: 600 kg
      area: 5.5 m^2
      drag_coefficient: {mach: [1.5, 3, 6, 12], value: [1.5, 1.58, 1.65, 1.68]}
      window: [45 s, 200 s]
    errors:
      drag_coefficient: {sigma: 0.04}
      wind.north: {sigma: 25 m/s, tau: 60 s}
      wind.east: {sigma: 25 m/s, tau: 60 s}
      wind.down: {sigma: 2 m/s, tau: 20 s}

sensors:
  imu:
    type: attitude_imu
    schedule: {every: 0.1 s}
    frame: EME2000
    noise: {accel: 0.005 m/s/sqrt(s)}
    errors:
      alignment: {sigma: 0.1 deg}
      accel_bias: {sigma: 100 ug}
      accel_scale: {sigma: 300 ppm}

  # It sees the ground only in the last seconds.
  altimeter:
    type: radar_altimeter
    target: capsule
    schedule: {every: 1 s, start: 190 s}
    terrain_height: -2500 m
    noise: {range: 20 m}

output: {every: 0.5 s}
