name: ima-cabinet
description: >
  Which modules to fit in an avionics cabinet, and which of them should host each of 40 applications. All rates, costs,
  capacities and demands are assumed.

models:
  cabinet:
    kind: blocks
    time: 1
    # A module that hosts nothing is not fitted, and costs nothing.
    components:
      plain1: &plain {rate: 5e-5, cost: 25, capacity: {cpu: 100, memory: 256}}
      plain2: *plain
      plain3: *plain
      plain4: *plain
      plain5: *plain
      large1: &large {rate: 3e-5, cost: 46, capacity: {cpu: 170, memory: 512}}
      large2: *large
      large3: *large
      rugged1: &rugged {rate: 8e-6, cost: 42, capacity: {cpu: 90, memory: 256}}
      rugged2: *rugged
      rugged3: *rugged
      rugged4: *rugged
      rugged5: *rugged
    applications: ima-applications.csv
    apart:
      - [flight_guidance_a, flight_guidance_b, flight_guidance_c]
      - [air_data_a, air_data_b, air_data_c]
      - [flight_warning_a, flight_warning_b]
      - [flight_management_a, flight_management_b]
      - [fuel_quantity_a, fuel_quantity_b]
      - [landing_gear_a, landing_gear_b]
      - [braking_a, braking_b]
      - [nose_steering_a, nose_steering_b]
      - [bleed_air_a, bleed_air_b]
      - [cabin_pressure_a, cabin_pressure_b]
      - [electrical_loads_a, electrical_loads_b]
      - [fire_detection_a, fire_detection_b]
      - [ice_protection_a, ice_protection_b]
    systems:
      flight_guidance: at_least(2, flight_guidance_a, flight_guidance_b, flight_guidance_c)
      air_data: at_least(2, air_data_a, air_data_b, air_data_c)
      flight_warning: flight_warning_a or flight_warning_b
      flight_management: flight_management_a or flight_management_b
      fuel_quantity: fuel_quantity_a or fuel_quantity_b
      landing_gear: landing_gear_a or landing_gear_b
      braking: braking_a or braking_b
      nose_steering: nose_steering_a or nose_steering_b
      bleed_air: bleed_air_a or bleed_air_b
      cabin_pressure: cabin_pressure_a or cabin_pressure_b
      electrical_loads: electrical_loads_a or electrical_loads_b
      fire_detection: fire_detection_a or fire_detection_b
      ice_protection: ice_protection_a or ice_protection_b
      every_function: >
        flight_guidance and air_data and flight_warning and flight_management and fuel_quantity and
        landing_gear and braking and nose_steering and bleed_air and cabin_pressure and electrical_loads and
        fire_detection and ice_protection and air_conditioning and ventilation and fuel_transfer and
        tyre_pressure and brake_temperature and doors and datalink and maintenance and condition_monitoring
        and data_loading and water_and_waste and exterior_lights

objectives:
  cost: {minimize: cabinet.cost}
  unreliability: {minimize: cabinet.unreliability}

constraints:
  guidance_budget: cabinet.flight_guidance.unreliability <= 5e-9
  air_data_budget: cabinet.air_data.unreliability <= 5e-9
  warning_budget: cabinet.flight_warning.unreliability <= 1e-9
  braking_budget: cabinet.braking.unreliability <= 1e-9
  pressure_budget: cabinet.cabin_pressure.unreliability <= 2e-9
  fire_budget: cabinet.fire_detection.unreliability <= 2e-9
