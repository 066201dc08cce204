# What `simulate` makes of schedules. tests/support/key_trials.py says how a scene is read.
every_sensor:
  base: [observers.everything]
  result: simulate
  keys:
    sensors:
      imu: &often {schedule: {every: 0.05 s}}
      aid: *often
      gnss: &seldom {schedule: {every: 0.2 s}}
      baro: *seldom
      altimeter: *seldom
      ahrs: *seldom
      compass: *seldom

gnss:
  base: [vehicles.coast]
  result: simulate
  keys:
    sensors:
      gnss:
        schedule: &schedule
          every: 0.1 s
          start: 0.5 s
          end: 3.5 s
          faults: [{fault: dropout, start: 1 s, end: 2 s, count: 3}]
          streams: {ground: [{end: 2 s}], chase: [{start: 1.5 s}]}

radar:
  base: [observers.servo]
  result: simulate
  keys:
    sensors: {radar: {schedule: {<<: *schedule, min_elevation: !or [3 deg, 32 deg], sensing_elements: true}}}

relative_radar:
  base: [observers.relative_radar]
  result: simulate
  keys:
    sensors: {link: {schedule: {<<: *schedule, min_range: 71 m, max_range: 85 m}}}

platform:
  base: [vehicles.platform]
  result: simulate
  keys:
    sensors: {imu: *often}

faults:
  base: [vehicles.coast]
  result: simulate
  given: {sensors: {gnss: {schedule: {every: 0.05 s}}}}
  keys:
    sensors:
      gnss:
        schedule:
          faults:
            - {fault: merit, start: 1 s, end: 3 s, factor: 3.0, channels: !refused [[north]]}
            - &fault {fault: dropout, start: 1 s, end: 3 s, channels: [velocity_north, velocity_east]}
            - {<<: *fault, fault: stale, channels: [north, east], count: 5}
            - {<<: *fault, fault: rogue, channels: [velocity_down], count: 5, size: 9 m/s}
            - {<<: *fault, fault: vibration, channels: [down], frequency: 4 Hz, amplitude: 9 m}
            - {<<: *fault, fault: saturation, channels: [velocity_down], min: -35 m/s, max: -28 m/s}
