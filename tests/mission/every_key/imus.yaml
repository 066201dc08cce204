# Inertial instruments. tests/support/key_trials.py says how a scene is read.
strapdown:
  base: [vehicles.strapdown]
  given:
    sensors:
      imu:
        schedule:
          faults: [{fault: rogue, start: 3.1 s, end: 3.4 s, count: 1, channels: [specific_force_x], size: 900 m/s^2}]
  keys:
    sensors:
      imu: &strapdown
        type: strapdown_imu
        data: &data {columns: {time: {offset: 0.01 s}}}
        noise: &noise {gyro: 0.1 deg/sqrt(s), accel: 0.1 m/s/sqrt(s)}
        gap_noise: {gyro: 1 deg/sqrt(s), accel: 1 m/s/sqrt(s)}
        vibration: {gyro: 2.0, accel: 2.0}
        full_scale: {gyro: !or [2000 deg/s, 13 deg/s], accel: !or [200 g, 2.4 g]}
        screening: true
        axes: {gyro: !or [[x, y, z], [y, x, -z]], accel: !or [[x, y, z], [y, x, -z]]}
        lever_arm: [1 m, 1 m, 1 m]
        exclude: [{start: 1 s, end: 1.3 s}]
        conditioning: [{step: noise, start: 2 s, factor: 3.0}]
        errors:
          gyro_bias: {sigma: 1 deg/s}
          gyro_scale: {sigma: 5 %}
          gyro_misalignment: {sigma: 3 deg}
          accel_bias: {sigma: 0.3 m/s^2}
          accel_scale: {sigma: 5 %}
          accel_misalignment: {sigma: 3 deg}
          lever_arm: {sigma: 1 m}
          time_bias: {sigma: 10 ms}
          time_drift: {sigma: 0.3 %}

aiding:
  base: [vehicles.strapdown]
  given:
    sensors:
      aid:
        schedule:
          every: 0.05 s
          faults: [{fault: rogue, start: 3.1 s, end: 3.4 s, count: 1, channels: [specific_force_x], size: 900 m/s^2}]
  keys:
    sensors:
      aid:
        <<: *strapdown
        gap_noise: !refused [*noise]
        target: craft
        interval: 0.25 s
        shared_noise: {gyro: 0.05 deg/sqrt(s), accel: 0.05 m/s/sqrt(s)}
        withhold: [{start: 2.2 s, end: 2.6 s}]

platform:
  base: [vehicles.platform]
  given:
    sensors:
      gnss: {lever_arm: 9 m}
      imu:
        schedule:
          faults: [{fault: rogue, start: 3.1 s, end: 3.4 s, count: 1, channels: [delta_velocity_x], size: 90 m/s}]
  keys:
    sensors:
      imu:
        data: *data
        noise: {<<: *noise, readout: 0.1 m/s, gimbal: 1 deg}
        gap_noise: {accel: 1 m/s/sqrt(s)}
        full_scale: {accel: !or [200 g, 2.4 g]}
        screening: true
        gyro_spin_axes: !or [[z, z, x], [y, x, y]]
        gimbal_order: !or [[pitch, yaw, roll], [roll, yaw, pitch]]
        readout: states
        exclude: [{start: 1 s, end: 1.3 s}]
        conditioning: [{step: noise, start: 2 s, factor: 3.0}]
        errors:
          accel_bias: {sigma: 0.3 m/s^2}
          accel_threshold: {sigma: 0.3 m/s^2}
          accel_scale: {sigma: 5 %}
          accel_misalignment: {sigma: 3 deg}
          alignment: {sigma: 1 deg}
          gyro_drift: {sigma: 1 deg/s}
          gyro_input_unbalance: {sigma: 1 deg/s/g}
          gyro_spin_unbalance: {sigma: 1 deg/s/g}
          gyro_anisoelastic: {sigma: 0.3 deg/s/g^2}
          time_bias: {sigma: 10 ms}
          time_drift: {sigma: 0.3 %}

shaken_platform:
  base: [vehicles.platform]
  given: {sensors: {imu: {noise: *noise, conditioning: [{step: noise, start: 2 s, factor: 9.0}]}}}
  keys:
    sensors: {imu: {vibration: {gyro: !refused [2.0], accel: 2.0}}}
