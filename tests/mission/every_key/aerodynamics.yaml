# A vehicle's mass, size and thrust. tests/support/key_trials.py says how a scene is read.
airframe:
  base: [vehicles.strapdown]
  given:
    atmosphere: {geoid_height: 0 m, sigma: {wind: 1 m/s, vertical_wind: 1 m/s, temperature: 3 K, pressure: 1 %}}
    vehicles: {craft: {aerodynamics: {data: {file: thrust.csv}}}}
  keys:
    vehicles:
      craft:
        aerodynamics:
          mass: 30 kg
          area: 0.01 m^2
          length: 0.1 m
          span: 0.2 m
          inertia: {xx: 6 kg*m^2, yy: 8 kg*m^2, zz: 9 kg*m^2, xy: 1 kg*m^2, xz: 1 kg*m^2, yz: 1 kg*m^2}
          data: {columns: {thrust: {from: !or [thrust, other]}}}
        errors:
          mass_scale: {sigma: 5 %}
          area_scale: {sigma: 5 %}
          inertia_scale: {sigma: 5 %}
          thrust_scale: {sigma: 5 %}

motor:
  base: [aerodynamics.airframe]
  given: {vehicles: {craft: {aerodynamics: {data: null}}}}
  keys:
    vehicles: {craft: {aerodynamics: {motor: {file: motor.eng, ignition: -0.5 s}}}}
