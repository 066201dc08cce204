# Vehicles, their phases, and what they fly about. tests/support/key_trials.py says how a scene is read.
coast:
  given:
    estimator: {max_iterations: 1, editing: false}
    sensors:
      gnss: {type: gnss, target: craft, schedule: {every: 1 s}, noise: {position: 3 m, velocity: 0.5 m/s}}
  keys:
    format: 1
    output: {every: 2 s}
    vehicles:
      craft:
        initial:
          time: 0 s
          position: {latitude: 47 deg, longitude: 11 deg, height: 2000 m, sigma: [5 m, 5 m, 5 m]}
          velocity: {north: 200 m/s, east: 20 m/s, down: -50 m/s, sigma: 1 m/s}
        phases: [{dynamics: coast, until: 4 s}]

forces:
  base: [vehicles.coast]
  keys:
    vehicles:
      craft:
        errors:
          acceleration: {sigma: 1 m/s^2}
          acceleration_rate: {sigma: 1 m/s^3}
          thrust: {sigma: 1 m/s^2}
          ballistic_coefficient: {sigma: 900 kg/m^2}
          drag_scale: {sigma: 0.1}
        phases:
          - dynamics: coast
            until: 4 s
            noise: [1 m/s/sqrt(s), 1 m/s/sqrt(s), 1 m/s/sqrt(s)]
            ballistic_coefficient: 9000 kg/m^2
            errors:
              acceleration: {sigma: 1 m/s^2}
              thrust: {sigma: 1 m/s^2}
              ballistic_coefficient: {sigma: 900 kg/m^2}
              drag_scale: {sigma: 0.1}

error_fields:
  base: [vehicles.coast]
  keys:
    vehicles:
      craft:
        errors:
          thrust: {value: 1 m/s^2, sigma: 1 m/s^2, tau: 2 s, role: estimate}
          acceleration.x: {sigma: 1 m/s^2, walk: 1 m/s^2/sqrt(s), role: consider}
          acceleration.y: {value: 1 m/s^2, sigma: 1 m/s^2, walk: 1 m/s^2/sqrt(s), role: neglect}

frames:
  base: [vehicles.coast]
  given:
    vehicles:
      craft:
        initial:
          position: {latitude: null, longitude: null, height: null, sigma: null}
          velocity: {north: null, east: null, down: null, sigma: null}
  keys:
    epoch: !or ['2024-02-01T12:00:00Z', '2024-02-01T12:00:01Z']
    body: {ut1_minus_utc: 0.3 s}
    vehicles:
      craft:
        initial:
          position: {frame: EME2000, x: 4300 km, y: 800 km, z: 4700 km}
          velocity: {frame: fixed, x: 100 m/s, y: 20 m/s, z: 50 m/s}
          covariance:
            units: !or [[m, m/s], [ft, m/s]]
            rows: !or [[[9], [1, 9], [0, 0, 9], [0, 0, 0, 1], [0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 1]],
                       [[9], [4, 9], [0, 0, 9], [0, 0, 0, 1], [0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 1]]]

strapdown:
  base: [vehicles.coast]
  given:
    vehicles: {craft: {profile: {file: profile.csv}}}
    sensors:
      imu: {type: strapdown_imu, schedule: {every: 0.05 s}, noise: {gyro: 0.1 deg/sqrt(s), accel: 0.1 m/s/sqrt(s)}}
  keys:
    vehicles:
      craft:
        initial: {attitude: {roll: 5 deg, pitch: 10 deg, heading: 6 deg, sigma: [1 deg, 1 deg, 1 deg]}}
        phases: [{dynamics: inertial, imu: imu, until: 4 s}]

platform:
  base: [vehicles.strapdown]
  given: {vehicles: {craft: {initial: {attitude: null}}}}
  keys:
    sensors: {imu: {type: platform_imu, orientation: {azimuth: 30 deg}}}

steady_earth:
  base: [vehicles.coast]
  given: {epoch: '2024-02-01T12:00:00Z'}
  keys:
    body: {orientation: !or [steady, iers]}

sunlight:
  base: [vehicles.coast]
  given: {epoch: '2024-02-01T12:00:00Z'}
  keys:
    body: {orientation: {file: eop.csv}}
    vehicles: {craft: {solar_pressure: 1.0e+5 m^2/kg, errors: {solar_pressure_scale: {sigma: 0.5}}}}

profile:
  base: [vehicles.strapdown]
  result: simulate
  keys:
    vehicles: {craft: {profile: {file: profile.csv, columns: {pitch: {from: !or [pitch, pitch_up]}}}}}

phases:
  base: [vehicles.strapdown]
  given: {sensors: {gnss: {schedule: {every: 0.3 s}}}}
  keys:
    vehicles:
      craft:
        centre_of_mass: {file: centre.csv, columns: {x: {from: !or [x, other]}}}
        phases:
          - {dynamics: inertial, imu: imu, until: 1.5 s, processing: !or [asynchronous, adjusted]}
          - {dynamics: coast, until: 2.5 s, noise: 1 m/s/sqrt(s), processing: !or [asynchronous, averaged]}
          - dynamics: inertial
            imu: imu
            until: 4 s
            errors: !refused [{thrust: {sigma: 1 m/s^2}}]
            attitude: {roll: 17 deg, pitch: 16 deg, heading: 20 deg, sigma: 1 deg}

nominal:
  base: [vehicles.coast]
  given: {vehicles: {craft: {phases: [{dynamics: coast, until: 4 s, ballistic_coefficient: 500 kg/m^2}]}}}
  keys:
    vehicles: {craft: {nominal: {file: fixes.csv, geoid_height: 300 m}}}

start:
  base: [vehicles.coast]
  given:
    vehicles: {craft: {initial: null}}
    sensors: {gnss: {schedule: null, data: {file: fixes.csv}}}
  keys:
    vehicles:
      craft:
        start:
          time: 1 s
          position: {latitude: 47.002 deg, longitude: 11 deg, height: 2045 m, sigma: 9 m}
          velocity: {north: 200 m/s, east: 20 m/s, down: -40 m/s, sigma: 1 m/s}

rail:
  base: [vehicles.strapdown]
  given:
    vehicles: {craft: {initial: null, profile: null}}
    sensors:
      gnss: {schedule: null, data: {file: pad.csv}}
      imu: {schedule: null, data: {file: pad.csv}}
  keys:
    vehicles: {craft: {start: {rail: {elevation: 60 deg, azimuth: 30 deg, sigma: 1 deg}}}}

separation:
  base: [vehicles.coast]
  keys:
    output: {relative: {probe: !or [[craft], []]}}
    vehicles:
      probe:
        separation:
          from: craft
          time: 1 s
          sigma_time: 0.1 s
          offset: {radial: 30 m, along: 40 m, cross: 50 m, sigma: 1 m}
          delta_v:
            {radial: 3 m/s, along: 4 m/s, cross: 5 m/s, sigma: 0.1 m/s, sigma_magnitude: 3 %, sigma_pointing: 2 deg}
          mass: 40 kg
          parent_mass: 300 kg
        phases: [{dynamics: coast, until: 4 s}]

separation_in_body_axes:
  base: [vehicles.strapdown]
  given:
    vehicles: {probe: {phases: [{dynamics: inertial, imu: second, until: 4 s}]}}
    sensors:
      second: {type: strapdown_imu, data: {file: pad.csv}, noise: {gyro: 0.1 deg/sqrt(s), accel: 0.1 m/s/sqrt(s)}}
  keys:
    vehicles:
      probe:
        separation:
          from: craft
          time: 1 s
          offset: {frame: body, x: 3 m, y: 4 m, z: 5 m, sigma: 1 m}
          delta_v: {frame: body, x: 3 m/s, y: 4 m/s, z: 5 m/s, sigma: 0.1 m/s}
          attitude: {roll: 5 deg, pitch: 10 deg, heading: 6 deg, sigma: 1 deg}

orbits:
  result: plan
  given:
    body: {name: moon, gravity: point_mass}
    output: {every: 50 min}
    estimator: {max_step: 20 min}
    vehicles:
      low:
        initial:
          time: 0 s
          position: {frame: inertial, x: 1820 km, y: 0 km, z: 0 km, sigma: 900 m}
          velocity: {frame: inertial, x: 0 m/s, y: 1630 m/s, z: 0 m/s, sigma: 1 m/s}
        phases: [{dynamics: coast, until: 9000 s}]
      high:
        initial:
          time: 0 s
          position: {frame: inertial, x: 1827 km, y: 290 km, z: 0 km, sigma: 900 m}
          velocity: {frame: inertial, x: -255 m/s, y: 1608 m/s, z: 0 m/s, sigma: 1 m/s}
        phases: [{dynamics: coast, until: 9000 s}]
    sensors:
      link:
        type: relative_radar
        observer: low
        target: high
        schedule: {every: 20 min}
        noise: {range: 99 m, angle: 1 mrad}
  keys: {}

manoeuvres:
  base: [vehicles.orbits]
  result: plan
  keys:
    vehicles:
      low:
        manoeuvres:
          - time: 500 s
            sigma_time: 9 s
            delta_v: {along: 9 m/s, sigma: 0.1 m/s}
            targeting: {type: csi, target: high, cdh: 4000 s, tpi: 6000 s, elevation: 27 deg}
          - time: 6500 s
            delta_v: {frame: inertial, x: 5 m/s, sigma: 0.1 m/s}
            targeting: {type: intercept, target: high, arrival: 8500 s}

body:
  base: [vehicles.coast]
  keys:
    body:
      name: earth
      gm: 3.99e14 m^3/s^2
      radius: 6378 km
      flattening: 0.003
      rate: 7e-5 rad/s
      gravity: j4
      errors: {gm: {sigma: 1e13 m^3/s^2}, c_2_0: {sigma: 0.01}, s_2_2: {sigma: 0.01}}

third_bodies:
  base: [vehicles.coast]
  given:
    epoch: '2024-02-01T12:00:00Z'
    output: {every: 60 s}
    vehicles: {craft: {initial: {position: {height: 9000 km}}, phases: [{dynamics: coast, until: 600 s}]}}
    sensors: {gnss: {schedule: {every: 300 s}}}
  keys:
    body: {third_bodies: [sun, moon]}

body_under_an_imu:
  base: [vehicles.strapdown]
  given: {epoch: '2024-02-01T12:00:00Z'}
  keys:
    body:
      gravity: {file: field.gfc, degree: 3, order: 2}
      third_bodies: !or [[sun, moon], []]
      errors: {gm: {sigma: 1e13 m^3/s^2}, s_2_2: {sigma: 0.01}}

atmosphere:
  base: [vehicles.coast]
  keys:
    atmosphere:
      geoid_height: 40 m
      sigma: {heights: [1 km, 3 km], wind: [2 m/s, 9 m/s], vertical_wind: 1 m/s, temperature: 2 K, pressure: 1 %}
      wind: {heights: [1 km, 3 km], north: [5 m/s, 9 m/s], east: 3 m/s}
      pressure_gradient:
        {heights: [1 km, 3 km], latitude: 46 deg, longitude: 10 deg, north: [0.01 %/km, 0.02 %/km], east: 0.01 %/km}
      soundings:
        - {file: warm_air.csv, weight: 2.0, geopotential: true}
        - {file: air.csv, columns: {temperature: {from: !or [temperature, warm]}}}
        - {file: air.xlsx, sheet: !or [cold, warm], origin: !refused [{latitude: 1 deg, longitude: 1 deg, height: 1 m}]}
        - {file: wyoming.csv, latitude: 47 deg, clock_steps: !refused [[]]}
        - {file: air.csv, where: {id: !or [0, 1]}, factors: !refused [{height: 2}], geoid_height: !refused [9 m], two_way: !refused [half], reader: !refused [hdf5],
           offsets: !refused [{height: 2 m}], ignore: !refused [[id]], damaged_rows: !refused [skip]}
