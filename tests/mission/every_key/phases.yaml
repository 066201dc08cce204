# Phases with no usable IMU. tests/support/key_trials.py says how a scene is read.
rocket:
  base: [vehicles.coast]
  given: {sensors: {gnss: {schedule: {every: 0.13 s}}}}
  keys:
    vehicles:
      craft:
        errors: {wind: {sigma: 5 m/s}}
        phases:
          - dynamics: ascent
            until: 1 s
            processing: &processing !or [asynchronous, averaged]
            noise: &noise [1 m/s/sqrt(s), 1 m/s/sqrt(s), 1 m/s/sqrt(s)]
            errors: {thrust: {value: 50 m/s^2, sigma: 5 m/s^2}, lean: {sigma: 10 deg}}
          - {dynamics: cruise, until: 2 s, processing: *processing, noise: *noise, errors: &none !refused [{thrust: {sigma: 1 m/s^2}}]}
          - dynamics: descent
            until: 3 s
            processing: *processing
            descent_rate: 20 m/s
            noise: *noise
            errors: {descent_rate: {sigma: 5 m/s}}
          - {dynamics: ground, until: 4 s, processing: *processing, errors: *none}

smoothers:
  base: [vehicles.coast]
  result: summary
  given: {sensors: {gnss: {schedule: {every: 0.25 s}}}}
  keys:
    vehicles:
      craft:
        phases:
          - {dynamics: ascent, until: 1 s, noise: 1 m/s/sqrt(s), smoother: rts, name: boost}
          - {dynamics: cruise, until: 2 s, noise: 1 m/s/sqrt(s), smoother: rts, name: glide}
          - {dynamics: descent, until: 3 s, noise: 1 m/s/sqrt(s), descent_rate: 20 m/s, smoother: rts, name: drogue}
          - {dynamics: ground, until: 4 s, smoother: rts, name: landed}

axial:
  base: [vehicles.platform]
  given:
    sensors:
      imu:
        orientation: null
        noise: {gyro: null}
        schedule:
          faults: [{fault: rogue, start: 3.1 s, end: 3.4 s, count: 1, channels: [axial_force], size: 900 m/s^2}]
  keys:
    sensors:
      imu:
        type: axial_accelerometer
        data: {columns: {time: {offset: 0.01 s}}}
        noise: {accel: 0.1 m/s/sqrt(s), side_force: 1 m/s/sqrt(s)}
        gap_noise: !refused [{accel: 1 m/s/sqrt(s)}]
        vibration: !refused [{accel: 2.0}]
        full_scale: !refused [{accel: 200 g}]
        screening: true
        exclude: [{start: 1 s, end: 1.3 s}]
        conditioning: [{step: noise, start: 2 s, factor: 3.0}]
        errors: {accel_bias: {sigma: 0.3 m/s^2}, accel_scale: {sigma: 5 %}, lean: {sigma: 10 deg}}

axial_schedule:
  base: [phases.axial]
  result: simulate
  keys:
    sensors: {imu: {schedule: {every: 0.05 s}}}
