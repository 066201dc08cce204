# The estimator, the budget, and names. tests/support/key_trials.py says how a scene is read.
epochs:
  base: [vehicles.strapdown]
  given: {sensors: {gnss: {schedule: {every: 0.3 s}}}}
  keys:
    estimator: {processing: !or [asynchronous, averaged], min_step: !or [0.02 s, 0.7 s], max_step: !or [1 s, 0.1 s]}

correlations:
  base: [vehicles.coast]
  keys:
    estimator:
      correlations:
        - {between: !or [[craft.position, craft.velocity], [craft.velocity.*]], coefficient: 0.5}

parameter_tables:
  base: [vehicles.strapdown]
  given: {sensors: {gnss: {errors: {position_bias: {sigma: 3 m}}}}}
  keys:
    output: {parameters: true}

range_tables:
  base: [vehicles.coast]
  keys:
    output: {range: true}

launch_frame:
  base: [estimator.range_tables]
  keys:
    output:
      launch_site: {latitude: 47 deg, longitude: 11 deg, height: 500 m}
      launch_azimuth: 20 deg

editing:
  base: [vehicles.coast]
  given:
    sensors:
      gnss: {schedule: {every: 0.2 s, faults: [{fault: rogue, count: 1, channels: [velocity_east], size: 9 m/s}]}}
  keys:
    estimator: {editing: true, outlier_gate: !or [5, 99]}

noise:
  base: [vehicles.strapdown]
  result: summary
  keys:
    estimator: {noise: stated}

convergence:
  base: [vehicles.strapdown]
  result: summary
  keys:
    estimator:
      max_iterations: !or [9, 1]
      tolerance: {sigmas: !or [0.02, 99], states: {craft.position: !or [9 m, 1e-9 m]}}

smoothers:  # they give one trajectory, and the second also tests the two directions against each other
  base: [vehicles.strapdown]
  result: summary
  keys:
    estimator: {smoother: rts}

smoothers_by_phase:
  base: [vehicles.strapdown]
  result: summary
  keys:
    vehicles:
      craft:
        phases:
          - {dynamics: inertial, imu: imu, until: 2 s, smoother: rts}
          - {dynamics: coast, until: 4 s, noise: 1 m/s/sqrt(s), smoother: rts, name: falling}

phase_names:
  base: [vehicles.strapdown]
  result: report
  keys:
    vehicles:
      craft: {phases: [{dynamics: inertial, imu: imu, until: 2 s, name: powered}, {dynamics: coast, until: 4 s}]}

single_state:
  base: [vehicles.orbits]
  result: plan
  keys:
    estimator: {filter: {type: single_state, active: low, target: high}}

apollo:
  base: [vehicles.orbits]
  result: plan
  keys:
    estimator:
      filter:
        type: apollo
        active: !or [low, high]
        load: {position: 3 km, velocity: 3 m/s}
        reload: {position: 600 m, velocity: 0.6 m/s, at: [3000 s]}

budget:
  base: [vehicles.coast]
  result: summary
  given: {vehicles: {craft: {errors: {thrust: {sigma: 1 m/s^2}}}}}
  keys:
    name: Trial
    synthetic: true
    vehicles: {craft: {manoeuvres: [{name: trim, time: 2 s, delta_v: {along: 1 m/s, sigma: 0.5 m/s}}]}}
    budget:
      sources:
        craft.position: {sigma: 9 m, mean: 3 m}
        craft.thrust: {specification: 2 m/s^2}
        gnss.noise: {scale: 2.0}
      correlations:
        - {between: !or [[craft.position, craft.velocity], [craft.velocity.*]], coefficient: 0.5}
      groups: {start: [craft.position, craft.velocity]}
