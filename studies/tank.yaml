name: tank
description: >
  A tank's level loop: how many sensors and pumps it needs, and which gain. This is the tutorial's study.
  All numbers are assumed.

parameters:
  sensors: {integers: [1, 4], default: 3}
  pumps: {integers: [1, 3], default: 2}
  loop_gain: {range: [1, 12], default: 4}

models:
  plant:
    kind: dynamic
    time: 1000            # hours in service
    sample_rate: 5        # simulation steps a second
    window: 240           # seconds simulated for each failure
    inject_at: 100
    gap: 0.02
    blocks:
      setpoint: {kind: step, amplitude: 1}
      level: {kind: transfer_function, input: sum(pump), numerator: 1, denominator: [30, 1]}
      sensor:
        kind: delay
        input: level
        delay: 1
        copies: sensors
        cost: 3
        failures:
          omission: {rate: 2e-6}
          bias: {bias: 0.3, rate: 1e-6, then: {omission: 1e-4}}
      measured: {kind: voter, inputs: sensor}
      controller: {kind: pid, input: setpoint - measured, kp: loop_gain, ki: loop_gain / 25, low: 0, high: 1.5 * pumps}
      pump:
        input: controller / pumps
        copies: pumps
        cost: 10
        failures:
          omission: {rate: 5e-6}
          runaway: {kind: forced, to: 0.9, rate: 1e-6}
    requirements:
      overflow: {signal: level, metric: maximum, limit: 1.15, after_failure: 1.25}
      settling: {signal: level, metric: settling_time, reference: setpoint, band: 0.05, limit: 90}

objectives:
  cost: {minimize: plant.cost}
  unreliability: {minimize: plant.unreliability}

search: {trials: 100, seed: 1}
