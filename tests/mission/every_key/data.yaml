# Reading and conditioning data. tests/support/key_trials.py says how a scene is read.
table:
  base: [vehicles.coast]
  given:
    epoch: '2024-02-01T12:00:00Z'
    sensors: {gnss: {schedule: null}}
  keys:
    sensors:
      gnss:
        data:
          file: fixes.csv
          where: {id: !or [0, 1]}
          geoid_height: 9 m
          clock_steps: [{at: !or [1 s, -9 s], by: 0.01 s}]
          factors: {height: !or [1, 1.001]}
          offsets: {height: !or [1 m, 2 m]}
          ignore: !or [[velocity_north], [velocity_east]]
          reader: !refused [hdf5]
          columns:
            height: {from: alt, unit: !or [m, 1.001 m]}
            time: {from: time, offset: 0.1 s}

torn:
  base: [vehicles.coast]
  given:
    sensors: {gnss: {schedule: null}}
  keys:
    sensors: {gnss: {data: {file: torn.csv, damaged_rows: skip}}}

local:
  base: [vehicles.coast]
  given:
    sensors: {gnss: {schedule: null}}
  keys:
    sensors:
      gnss:
        data:
          file: local.xlsx
          sheet: !or [first, second]
          origin: {latitude: !or [47 deg, 47.00001 deg], longitude: !or [11 deg, 11.00001 deg], height: 2000 m, axes: ned}

clocks:
  base: [data.table]
  given:
    sensors:
      of_week: &receiver {type: gnss, target: craft, noise: {position: 3 m, velocity: 0.5 m/s}}
      dated: *receiver
      of_day: *receiver
      unix: *receiver
      radar:
        type: radar
        target: craft
        site: {latitude: 47.02 deg, longitude: 11.02 deg, height: 600 m}
        noise: {range: 99 m}
  keys:
    sensors:
      of_week: {data: {file: fixes.csv, columns: {time: {from: of_week, unit: s, week_from: !or [week, mixed_weeks]}}}}
      dated: {data: {file: dated.csv, columns: {time: {scale: !or [UTC, GPS], date_from: !or [date, mixed_dates]}}}}
      of_day:
        data:
          file: days.csv
          columns: {time: {scale: UTC, first_date: !or ['2024-02-01', '2024-01-31']}}
      unix: {data: {file: fixes.csv, columns: {time: {from: unix, unit: s, format: unix}}}}
      radar: {data: {file: ranges.tdm, two_way: half}}

dirty:
  base: [vehicles.coast]
  given:
    sensors: {gnss: {schedule: null, data: {file: dirty.csv}, noise: {position: null, velocity: 0.1 m/s}}}
  keys:
    sensors:
      gnss:
        conditioning:
          - &step {step: held, start: 1.2 s, end: 3.1 s, channels: [velocity_north, velocity_east], reason: why}

repeated:
  base: [data.dirty]
  given: {sensors: {gnss: {data: {file: twice.csv}}}}
  keys:
    sensors: {gnss: {conditioning: [{<<: *step, step: repeated, keep: first}, {step: repeated, keep: last}]}}

frozen:
  base: [data.dirty]
  keys:
    sensors: {gnss: {conditioning: [{<<: *step, step: frozen, longer_than: 0.045 s}]}}

rogue:
  base: [data.dirty]
  keys:
    sensors: {gnss: {conditioning: [{<<: *step, step: rogue, gate: !or [5, 999]}]}}

bounds:
  base: [data.dirty]
  keys:
    sensors:
      gnss:
        conditioning:
          - {<<: *step, step: rogue, channels: [velocity_north], min: 199.5 m/s, max: 200.5 m/s, reason: why not}
          - {<<: *step, step: saturated, channels: [velocity_east], min: 19.5 m/s, max: 20.5 m/s}

splice:
  base: [data.dirty]
  keys:
    sensors: {gnss: {conditioning: [{<<: *step, step: splice, data: {file: spare.csv}, prefer: true}]}}

resample:
  base: [data.dirty]
  keys:
    sensors: {gnss: {conditioning: [{<<: *step, step: resample, every: 0.06 s, method: cubic}]}}

low_pass:
  base: [data.dirty]
  keys:
    sensors: {gnss: {conditioning: [{<<: *step, step: low_pass, cutoff: 4 Hz, order: 4}]}}

wiener:
  base: [data.dirty]
  keys:
    sensors: {gnss: {conditioning: [{<<: *step, step: wiener, cutoff: 4 Hz}]}}

differentiate:
  base: [vehicles.coast]
  given: {sensors: {gnss: {schedule: null, data: {file: heights.csv}}}}
  keys:
    sensors: {gnss: {conditioning: [{<<: *step, step: differentiate, channels: [down], method: central, use: true}]}}
