# The sensors of the air, and a vehicle's errors of it. tests/support/key_trials.py says how a scene is read.
pitot:
  base: [vehicles.strapdown]
  given: {sensors: {pitot: {schedule: &schedule {every: 0.2 s}}}}
  keys:
    vehicles:
      craft: {errors: {wind: {sigma: 3 m/s}, air_temperature: {sigma: 3 K}, air_pressure: &small {sigma: 1 %}}}
    sensors:
      pitot:
        <<: &probe
          target: craft
          data: {columns: {time: {offset: 0.01 s}}}
          exclude: [{start: 1 s, end: 1.6 s}]
          withhold: [{start: 2 s, end: 2.6 s}]
          conditioning: [{step: noise, start: 3 s, factor: 3.0}]
          lever_arm: 1 m
        type: pitot
        channels: [indicated_airspeed]
        noise: {indicated_airspeed: 0.3 m/s}
        errors:
          <<: &mounting {lever_arm: {sigma: 1 m}, time_bias: {sigma: 10 ms}}
          airspeed_scale: *small
          airspeed_bias: {sigma: 1 m/s}

vanes:
  base: [vehicles.strapdown]
  given: {sensors: {vanes: {schedule: *schedule}}}
  keys:
    sensors:
      vanes:
        <<: *probe
        type: vanes
        channels: [angle_of_attack, sideslip]
        noise: {angle_of_attack: 0.2 deg, sideslip: 0.2 deg}
        errors:
          <<: *mounting
          angle_of_attack_scale: *small
          sideslip_scale: *small
          angle_of_attack_bias: {sigma: 1 deg}
          sideslip_bias: {sigma: 1 deg}

flush_ports:
  base: [vehicles.strapdown]
  given: {sensors: {ports: {schedule: *schedule}}}
  keys:
    sensors:
      ports:
        <<: *probe
        type: flush_ports
        ports: {nose: {cone: 9 deg, clock: 20 deg}, side: {cone: 40 deg, clock: 90 deg}}
        epsilon: -0.8
        channels: [pressure_nose, pressure_side]
        noise: {pressure: 20 Pa}
        errors: {<<: *mounting, epsilon: {sigma: 0.01}, pressure_bias: {sigma: 20 Pa}}

checked:
  base: [air.pitot, air.vanes, air.flush_ports]
  given: {sensors: {pitot: &all {withhold: null}, vanes: *all, ports: *all}}
  keys: {sensors: {pitot: &checked {check_only: false}, vanes: *checked, ports: *checked}}

schedules:
  base: [air.pitot, air.vanes, air.flush_ports]
  result: simulate
  keys: {sensors: {pitot: &seldom {schedule: *schedule}, vanes: *seldom, ports: *seldom}}
