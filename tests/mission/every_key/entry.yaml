# The instruments of an entry, and the air from drag. tests/support/key_trials.py says how a scene is read.
attitude_imu:
  base: [vehicles.platform]
  given:
    epoch: "2020-03-01T12:00:00Z"
    sensors:
      gnss: {lever_arm: 9 m}
      imu:
        orientation: null
        noise: {gyro: null}
        schedule:
          faults: [{fault: rogue, start: 3.1 s, end: 3.4 s, count: 1, channels: [specific_force_x], size: 900 m/s^2}]
  keys:
    sensors:
      imu:
        <<: &imu
          data: {columns: {time: {offset: 0.01 s}}}
          screening: true
          exclude: [{start: 1 s, end: 1.3 s}]
          conditioning: [{step: noise, start: 2 s, factor: 3.0}]
        type: attitude_imu
        frame: NED
        axes: !or [[x, y, z], [y, z, x]]
        noise: {accel: 0.001 m/s/sqrt(s)}
        gap_noise: {accel: 1 m/s/sqrt(s)}
        vibration: {accel: 2.0, gyro: !refused [2.0]}
        full_scale: {accel: !or [200 g, 2.4 g]}
        errors:
          alignment: {sigma: 1 deg}
          accel_bias: {sigma: 0.3 m/s^2}
          accel_scale: {sigma: 5 %}
          accel_misalignment: {sigma: 3 deg}
          time_bias: {sigma: 10 ms}

attitude_schedule:
  base: [entry.attitude_imu]
  result: simulate
  keys: &schedule
    sensors: {imu: {schedule: {every: 0.05 s}}}

drag_accelerometer:
  base: [vehicles.platform]
  given:
    vehicles: {craft: {profile: null, aerodynamics: {mass: 30 kg, area: 0.02 m^2, drag_coefficient: 0.5}}}
    sensors:
      imu:
        orientation: null
        noise: {gyro: null}
        schedule:
          faults: [{fault: rogue, start: 3.1 s, end: 3.4 s, count: 1, channels: [deceleration], size: 900 m/s^2}]
  keys:
    sensors:
      imu:
        <<: *imu
        type: drag_accelerometer
        noise: {accel: 0.01 m/s/sqrt(s), side_force: 1 m/s/sqrt(s)}
        gap_noise: !refused [{accel: 1 m/s/sqrt(s)}]
        vibration: !refused [{accel: 2.0}]
        full_scale: !refused [{accel: 200 g}]
        errors: {accel_bias: {sigma: 0.1 m/s^2}, accel_scale: {sigma: 5 %}}

drag_schedule:
  base: [entry.drag_accelerometer]
  result: simulate
  keys: *schedule

drag_coefficient:
  base: [entry.drag_accelerometer]
  given: {output: {every: 0.5 s}}
  keys:
    vehicles:
      craft:
        aerodynamics:
          drag_coefficient: {mach: [0.1, 1.0], value: [0.4, 0.6]}
          window: [0.5 s, 3 s]
        errors: {drag_coefficient: {sigma: 0.05}}
