# Sensors that observe a vehicle. tests/support/key_trials.py says how a scene is read.
gnss:
  base: [vehicles.strapdown]
  given: {sensors: {gnss: {schedule: &schedule {every: 0.2 s}}}}
  keys:
    edits: {gnss: [{start: 0.4 s, end: 0.8 s, channels: [north, east], reason: why}]}
    sensors:
      gnss:
        <<: &observer
          target: craft
          data: {columns: {time: {offset: 0.01 s}}}
          exclude: [{start: 1 s, end: 1.6 s}]
          withhold: [{start: 2 s, end: 2.6 s}]
          conditioning: [{step: noise, start: 3 s, factor: 3.0}]
        type: gnss
        channels: [north, east, down, velocity_north, velocity_east, velocity_down]
        exclude: [{start: 1 s, end: 1.6 s, channels: [north, east], reason: why not}]
        withhold: [{start: 2 s, end: 2.6 s, channels: [north, east]}]
        conditioning: [{step: noise, start: 2 s, end: 3 s, channels: [north, east], sigma: 9 m, reason: why so}]
        noise: {position: [3 m, 3 m, 3 m], velocity: 0.5 m/s}
        lever_arm: [1 m, 1 m, 1 m]
        errors:
          lever_arm: {sigma: 1 m}
          time_bias: {sigma: 10 ms}
          velocity_time_bias: {sigma: 10 ms}
          position_bias: {sigma: 3 m}
          velocity_bias: {sigma: 1 m/s}
          correlated_position: {sigma: 3 m, tau: 1 s}

radar:
  base: [vehicles.coast]
  given:
    epoch: '2024-02-01T12:00:00Z'
    sensors:
      radar:
        schedule: {every: 0.2 s, sensing_elements: true}
        servo: {range: &servo {k1: 40 1/s}, azimuth: *servo, elevation: *servo, range_rate: *servo}
  keys:
    vehicles: {craft: {errors: {transponder_delay: {sigma: 9 m}, transponder_drift: {sigma: 1 m/s}}}}
    sensors:
      radar:
        <<: *observer
        type: radar
        site: &site {latitude: 47.02 deg, longitude: 11.02 deg, height: 600 m}
        frequency: 5 GHz
        refraction: {model: crpl, surface_refractivity: 320.0, decay: 0.14 1/km}
        noise:
          range: 3 m
          azimuth: 1 mrad
          elevation: 1 mrad
          range_rate: 0.3 m/s
          doppler: 9 Hz
          azimuth_rate: 0.1 mrad/s
          elevation_rate: 0.1 mrad/s
          right_ascension: 1 mrad
          declination: 1 mrad
          cosine_east: 0.001
          cosine_north: 0.001
          cosine_east_rate: 0.0001 1/s
          cosine_north_rate: 0.0001 1/s
        errors:
          range_bias: {sigma: 9 m}
          azimuth_bias: &angle {sigma: 3 mrad}
          elevation_bias: *angle
          range_rate_bias: {sigma: 1 m/s}
          doppler_bias: {sigma: 30 Hz}
          azimuth_rate_bias: {sigma: 1 mrad/s}
          elevation_rate_bias: {sigma: 1 mrad/s}
          right_ascension_bias: *angle
          declination_bias: *angle
          cosine_east_bias: &small {sigma: 0.003}
          cosine_north_bias: *small
          cosine_east_rate_bias: {sigma: 0.001 1/s}
          cosine_north_rate_bias: {sigma: 0.001 1/s}
          range_scale: *small
          azimuth_scale: *small
          elevation_scale: *small
          range_rate_scale: *small
          doppler_scale: *small
          survey: {sigma: 3 m}
          deflection: *angle
          time_bias: {sigma: 10 ms}
          time_drift: *small
          refraction_scale: &large {sigma: 0.3}
          phase_front: *angle
          mislevel: *angle
          non_orthogonality: *angle
          boresight: {sigma: 30 mrad}
          droop: *angle
          azimuth_nonlinearity: *angle
          elevation_nonlinearity: *angle
          doppler_lag: {sigma: 0.1 s}
          range_offset_scale: *large
          range_rate_offset_scale: *large
          doppler_offset_scale: *large
          angle_offset_scale: *large
          angle_offset_crosstalk: *large

plain_radar:
  base: [vehicles.coast]
  given:
    sensors:
      radar:
        type: radar
        target: craft
        site: *site
        schedule: *schedule
        noise: {range: 3 m, elevation: 1 mrad}
  keys:
    sensors: {radar: {noise: {traverse: 1 mrad}, channels: [range, elevation, azimuth]}}

link:
  base: [observers.plain_radar]
  given:
    sensors:
      radar: {channels: null, noise: {range_rate: 0.3 m/s}}
      sender: {type: radar, target: craft, site: {<<: *site, latitude: 47.1 deg}, schedule: *schedule, noise: {range: 3 m}}
  keys:
    sensors: {radar: {count_interval: 0.2 s, transmitter: !or [sender, craft]}}

plunged:
  base: [observers.plain_radar]
  result: simulate
  keys:
    sensors: {radar: {plunged: [{start: 1 s, end: 2 s}]}}

servo:
  base: [observers.plain_radar]
  given: {sensors: {radar: {channels: null, noise: {range_rate: 0.3 m/s}}}}
  keys:
    sensors:
      radar:
        servo:
          {range: *servo, elevation: *servo, range_rate: *servo, elevation_limit: 15 deg,
           azimuth: {k1: 40 1/s, k2: 9 1/s^2, k3: 3 1/s^3}}

refraction:
  base: [observers.plain_radar]
  keys:
    sensors:
      radar:
        refraction:
          model: sounding
          file: air.csv
          columns: {temperature: {from: !or [temperature, warm]}}
          where: {id: !or [0, 1]}
          height_above_sea_level: 550 m

ionosphere:
  base: [observers.plain_radar]
  given:
    vehicles: {craft: {initial: {position: {height: 400 km}}}}
    sensors:
      radar: {frequency: 200 MHz}
      second: {type: radar, target: craft, site: *site, schedule: *schedule, noise: {range: 3 m}}
  keys:
    sensors:
      radar: {refraction: {ionosphere: {peak_density: 1e12 1/m^3, peak_height: 350 km, scale_height: 60 km}}}
      second:
        frequency: 200 MHz
        refraction: {ionosphere: {peak_density: 1e12 1/m^3, peak_height: 350 km, thickness: 250 km}}

calibration:
  base: [observers.plain_radar]
  given: {sensors: {radar: {channels: null, noise: {range_rate: 0.3 m/s}, errors: {range_rate_bias: {sigma: 1 m/s}}}}}
  keys:
    sensors:
      radar:
        calibration: {reference: {file: path.csv, geoid_height: 9 m}, window: {start: 1 s, end: 2 s}}
        check_only: false
        errors:
          range_bias: {sigma: 9 m}
          reference_position: {sigma: 3 m}
          reference_velocity: {sigma: 1 m/s}

relative_radar:
  base: [vehicles.separation]
  given: {epoch: '2024-02-01T12:00:00Z', sensors: {link: {schedule: *schedule}}}
  keys:
    vehicles: {probe: {errors: {transponder_delay: {sigma: 3 m}}}}
    sensors:
      link:
        <<: *observer
        type: relative_radar
        observer: craft
        target: probe
        frame: inertial
        channels: [range, range_rate, right_ascension, declination]
        noise:
          range: {fraction: 0.01, floor: 0.85 m}
          range_rate: {fraction: 0.01, floor: 0.075 m/s}
          angle: 3 mrad
        errors:
          range_bias: {sigma: 3 m}
          range_rate_bias: {sigma: 0.3 m/s}
          right_ascension_bias: *angle
          declination_bias: *angle
          range_scale: *small
          range_rate_scale: *small
          misalignment: *angle
          time_bias: {sigma: 10 ms}

barometer:
  base: [vehicles.strapdown]
  given: {sensors: {baro: {schedule: *schedule}, second: {type: barometer, target: craft, schedule: *schedule}}}
  keys:
    sensors:
      second: {noise: {pressure_altitude: 3 m}}
      baro:
        <<: *observer
        type: barometer
        channels: [pressure]
        noise: {pressure: 9 Pa}
        lever_arm: 1 m
        reference_height: 500 m
        errors:
          altitude_bias: {sigma: 9 m}
          pressure_bias: {sigma: 99 Pa}
          pressure_scale: *small
          temperature_offset: {sigma: 5 K}
          static_port: *small
          lag: {sigma: 0.1 s}
          lever_arm: {sigma: 1 m}
          time_bias: {sigma: 10 ms}

radar_altimeter:
  base: [vehicles.strapdown]
  given: {sensors: {altimeter: {schedule: *schedule}}}
  keys:
    sensors:
      altimeter:
        <<: *observer
        type: radar_altimeter
        channels: [range]
        noise: {range: 1 m}
        terrain_height: 600 m
        beam: !or [z, vertical]
        lever_arm: 1 m
        errors:
          range_bias: {sigma: 3 m}
          range_scale: *small
          terrain_height: {sigma: 3 m}
          lever_arm: {sigma: 1 m}
          time_bias: {sigma: 10 ms}

attitude:
  base: [vehicles.strapdown]
  given: {sensors: {ahrs: {schedule: *schedule}}}
  keys:
    sensors:
      ahrs:
        <<: *observer
        type: attitude
        channels: [roll, pitch, heading]
        noise: {roll: 1 deg, pitch: 1 deg, heading: 1 deg}
        errors: {misalignment: {sigma: 1 deg}, heading_bias: {sigma: 1 deg}, time_bias: {sigma: 10 ms}}

magnetometer:
  base: [vehicles.strapdown]
  given: {sensors: {compass: {schedule: *schedule}}}
  keys:
    sensors:
      compass:
        <<: *observer
        type: magnetometer
        channels: [magnetic_field_x, magnetic_field_y, magnetic_field_z]
        axes: [y, x, -z]
        field: {north: 21 uT, east: 1 uT, down: 43 uT}
        noise: {magnetic_field: 0.5 uT}
        errors:
          hard_iron: {sigma: 5 uT}
          scale: {sigma: 1 %}
          misalignment: {sigma: 1 deg}
          field_bias: {sigma: 1 uT}
          time_bias: {sigma: 10 ms}

interference:
  base: [vehicles.strapdown]
  given:
    epoch: "2024-02-01T12:00:00Z"
    sensors: {compass: {type: magnetometer, target: craft, data: {file: compass.csv}, noise: {magnetic_field: 20 uT}}}
  keys: {sensors: {compass: {errors: {interference: {sigma: 5 uT}}}}}

rest:
  base: [vehicles.rail]
  given:
    vehicles:
      craft:
        start: null
        initial:
          time: 0 s
          position: {latitude: 47 deg, longitude: 11 deg, height: 2000 m, sigma: 5 m}
          velocity: {north: 0 m/s, east: 0 m/s, down: 0 m/s, sigma: 1 m/s}
          attitude: {roll: 0 deg, pitch: 60 deg, heading: 30 deg, sigma: 1 deg}
  keys:
    sensors:
      pad:
        <<: *observer
        type: rest
        data: {file: still.csv}
        schedule: !refused [{every: 1 s}]
        errors: !refused [{time_bias: {sigma: 1 s}}]
        windows: [{start: 0.2 s, end: 3.6 s}]
        every: 0.2 s
        channels: [angular_rate_x, angular_rate_y, angular_rate_z, velocity_north, velocity_east]
        conditioning: [{step: noise, start: 3 s, channels: [velocity], factor: 3.0}]
        noise: {velocity: 0.05 m/s, angular_rate: 0.1 deg/s}
        lever_arm: 9 m

everything:
  base: [vehicles.strapdown]
  given:
    vehicles:
      probe:
        separation: {from: craft, time: 0 s, offset: {radial: 99 m, sigma: 1 m}}
        phases: [{dynamics: coast, until: 4 s}]
    sensors:
      aid:
        type: strapdown_imu
        target: craft
        noise: {gyro: 0.1 deg/sqrt(s), accel: 0.1 m/s/sqrt(s)}
        schedule: {every: 0.05 s}
      radar: {type: radar, target: craft, site: *site, noise: {range: 3 m}, schedule: *schedule}
      link: {type: relative_radar, observer: craft, target: probe, noise: {range: 1 m}, schedule: *schedule}
      baro: {type: barometer, target: craft, noise: {pressure: 9 Pa}, schedule: *schedule}
      altimeter: {type: radar_altimeter, target: craft, noise: {range: 1 m}, terrain_height: 0 m, schedule: *schedule}
      ahrs: {type: attitude, target: craft, noise: 1 deg, schedule: *schedule}
      compass:
        type: magnetometer
        target: craft
        field: {north: 21 uT, east: 1 uT, down: 43 uT}
        noise: {magnetic_field: 1 uT}
        schedule: *schedule
      pad: {type: rest, target: craft, windows: [[0 s, 1 s]], noise: {velocity: 9 m/s}}
  keys:
    sensors:
      aid: &used {check_only: false}
      gnss: *used
      radar: *used
      link: *used
      baro: *used
      altimeter: *used
      ahrs: *used
      compass: *used
      pad: *used
