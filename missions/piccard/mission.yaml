# Piccard, flown by ARIS at EuRoC 2021: a real rocket, from its raw logs, launch to apogee. See docs/raw-logs.md.
#
# The data are not included. They are ARIS's, published by CATS under GPL-3.0 in the folder Aris-Piccard of
# https://github.com/catsystems/euroc21-team-data. Put these beside this file, unchanged but for their names:
#   cats_imu.csv    CATS/processed/flight_3 - imu_processed.csv
#   cats_baro.csv   CATS/processed/flight_3 - baro_processed.csv
#   telemega.csv    TeleMega (Main Body COTS FC)/2021-10-15-COTSFC-PICCARD.csv
format: 1
name: Piccard

vehicles:
  rocket:
    start:
      time: -0.3 s                              # the logs begin as the motor lights, so there is no rest
      position:                                 # the fix held on the pad; 155 m above sea level, plus the geoid
        {latitude: 39.3902864 deg, longitude: -8.2888481 deg, height: 209 m, sigma: [3 m, 3 m, 5 m]}
      velocity: {north: 0, east: 0, down: 0, sigma: 0.3 m/s}    # it reads 1.2 g, and may just have moved
      rail: {elevation: 84 deg, sigma: 2 deg}   # EuRoC's usual rail. The logs do not give its azimuth
    phases:
      - {dynamics: inertial, imu: imu0, until: 36.5 s}          # past apogee, and before it tumbles

sensors:
  imu0: &imu
    type: strapdown_imu
    data:
      file: cats_imu.csv
      where: {id: IMU0}                         # three IMUs take turns in one file
      columns: &imu_columns
        time: {from: ts, unit: s}
        angular_rate_x: {from: Gx, unit: deg/s}
        angular_rate_y: {from: Gy, unit: deg/s}
        angular_rate_z: {from: Gz, unit: deg/s}
        specific_force_x: {from: Ax, unit: g}
        specific_force_y: {from: Ay, unit: g}
        specific_force_z: {from: Az, unit: g}
    axes: [-x, -y, z]                           # the nose is -x; turning y too keeps the triad right-handed
    exclude:
      - {start: 38 s, reason: it tumbles after apogee and saturates the gyros}
    # Vibration, which 100 Hz aliases: under thrust the samples scatter by about 3 deg/s and 1 m/s^2, times
    # sqrt(0.01 s). It is `shared_noise` and each IMU's own, in quadrature.
    noise: {gyro: 0.3007 deg/sqrt(s), accel: 0.1002 m/s/sqrt(s)}
    errors: &imu_errors                         # usual for consumer MEMS parts that nobody has calibrated
      gyro_bias: {sigma: 1.5 deg/s}
      gyro_scale: {sigma: 1 %}
      gyro_misalignment: {sigma: 1 deg}
      accel_bias: {sigma: 50 mg}
      accel_scale: {sigma: 1 %}
      accel_misalignment: {sigma: 1 deg}

  imu1: &aiding
    <<: *imu
    data: {file: cats_imu.csv, where: {id: IMU1}, columns: *imu_columns}
    target: rocket
    # One board shakes all three alike. What that leaves to each, 0.02 deg/sqrt(s) and 0.006 m/s/sqrt(s), was
    # chosen from these same residuals.
    shared_noise: {gyro: 0.3 deg/sqrt(s), accel: 0.1 m/s/sqrt(s)}
    errors:
      <<: *imu_errors
      lever_arm: {sigma: 2 cm}                  # somewhere on the same small board
      time_bias: {sigma: 2 ms}                  # read in turn, under one time tag

  imu2:
    <<: *aiding
    data: {file: cats_imu.csv, where: {id: IMU2}, columns: *imu_columns}

  gnss:
    type: gnss
    target: rocket
    data:
      file: telemega.csv
      geoid_height: 54 m                        # its heights are above sea level; central Portugal, roughly
      columns:                                  # by number, since the header lacks seven names
        time: {from: 5, unit: s, offset: 0.05 s}    # its clock reads this much less than the CATS's
        latitude: {from: 35, unit: deg}
        longitude: {from: 36, unit: deg}
        height: {from: 37, unit: m}
    conditioning:
      - {step: held, reason: a 1 Hz fix is written on every row}
    withhold:
      - [-1 s, 13 s]                            # it claims lock in the boost, but is hundreds of metres out
    noise: {position: [3 m, 3 m, 5 m]}          # about 3 m of range error, at the logged HDOP of 0.9 and VDOP of 1.2
    errors:
      position_bias: {sigma: [3 m, 3 m, 5 m], tau: 60 s}        # as much again that does not average out
      time_bias: {value: 0.3 s, sigma: 0.3 s}   # a fix is logged some part of a second after it is taken

  baro:
    type: barometer
    target: rocket
    data:
      file: cats_baro.csv
      where: {id: BARO0}                        # the other two share its bay, and so its errors
      columns: {time: {from: ts, unit: s}, pressure: {from: P, unit: Pa}}
    conditioning:
      - {step: resample, every: 0.2 s, method: linear, reason: its slow errors dominate; more rows only cost time}
    exclude:
      - {start: 0 s, end: 20 s, reason: above Mach 0.5; for 4 s the bay's pressure even rises}
    noise: {pressure: 15 Pa}                    # the scatter from one sample to the next
    reference_height: 209 m                     # the pad
    errors:
      altitude_bias: {sigma: 100 m, walk: 1 m/sqrt(s)}          # the day's pressure, and layers in the air
      temperature_offset: {sigma: 10 K}         # there is no sounding
      pressure_scale: {sigma: 0.3 %}            # the three differ by 0.1 to 0.3 %
      static_port: {sigma: 0.05, walk: 0.005 1/sqrt(s)}         # plain holes in the airframe
      lag: {sigma: 0.3 s}                       # the bay empties through them
