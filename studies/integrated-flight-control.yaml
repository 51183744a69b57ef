include: flight-control.yaml

name: integrated-flight-control
description: >
  Redundancy, monitoring, thresholds, gains and allocation of a fighter's lateral control, searched together.
  The aircraft and its failure rates are from Domínguez-García, Kassakian, Schindall and Zinchuk. All costs, the
  capacities, the shared modules' failure rate, the analytical monitor, the surfaces' limits and the error factors are
  assumed.

parameters:
  # Redundancy
  imus: {integers: [1, 3], default: 3}
  position_sensors: {integers: [1, 3], default: 3}
  channels: {integers: [1, 3], default: 2}

  # Monitoring and thresholds. The gains and output_limit come from the included study.
  monitor: {choices: [none, self_check, lockstep, analytical], default: none}
  alarm_threshold: {range: [3.3, 5], default: 3.8, when: monitor == 'analytical'}
  voter_tolerance: {range: [0.02, 0.5], log: true, default: 0.1, when: imus > 1 or position_sensors > 1}

  # Allocation
  law1_host: {choices: &hosts [box_a, box_b, box_c, module_a, module_b], default: box_a}
  law2_host: {choices: *hosts, default: box_b, when: channels > 1}
  law3_host: {choices: *hosts, default: box_c, when: channels > 2}
  monitor1_host: {choices: *hosts, default: box_a, when: monitor != 'none'}
  monitor2_host: {choices: *hosts, default: box_b, when: monitor != 'none' and channels > 1}
  monitor3_host: {choices: *hosts, default: box_c, when: monitor != 'none' and channels > 2}

values:
  depth: 2
  gap: 0.03
  bank: 0.2                  # rad; the scenarios change it
  surface_travel: 0.44       # assumed: 25 degrees
  surface_speed: 1.4         # assumed: 80 degrees a second
  actuator_rate: 1e-6        # as published, for each mode
  tracking_error: flight.tracking
  module_rate: 2e-8
  coverage: 1 - residual.missed_detection if monitor == 'analytical' else 0
  false_trips: residual.false_alarm_rate if monitor == 'analytical' else 0

# Parts that rest on the same data share a draw. Every error factor here and below is assumed.
uncertain:
  actuator_rate: {error_factor: 3}
  module_rate: {error_factor: 5}

models:
  # The analytical monitor's test, on a residual in units of its noise.
  residual:
    kind: detector
    threshold: alarm_threshold
    persistence: 3
    noise: 1
    fault: 4.5
    sample_rate: 100
    deadline_samples: 20
    time: 500

  flight:
    gap: gap
    scenarios: {brisk: {bank: 0.4}, gentle: {bank: 0.2}}
    # Equal instants run once. Without the last two, the search finds gains that fail there in a brisk roll.
    inject_at: [4, 5.3, 2.85 if bank > 0.3 else 4, 1.6 if bank > 0.3 else 4]
    follow: 2 min
    groups:
      surface:
        blocks:
          travel: {kind: saturation, input: lag, low: -surface_travel, high: surface_travel}
          moving: {kind: rate_limit, input: travel, limit: surface_speed}
          angle:
            input: moving
            failures: {stuck: &handbook {error_factor: 3}, trailing: *handbook}
          sensor:
            failures: &sensor_factors {omission: *handbook, gain: *handbook, bias: *handbook}
    hosts:
      # A dedicated box, as in the paper, whose rates already include it. It holds one channel.
      box_a: &box {cost: 14, capacity: {laws: 1, partitions: 5}}
      box_b: *box
      box_c: *box
      # A shared module is cheaper and holds more, but can fail as a whole.
      module_a: &module
        cost: 9
        capacity: {laws: 3, partitions: 6}
        failures: {omission: {rate: module_rate, coverage: coverage}}
      module_b: *module
    blocks:
      command: {amplitude: bank}
      imu: {failures: *sensor_factors}
      channel:
        blocks:
          processor:
            cost: 6
            # A lock-step partner runs where its monitor does.
            host: >
              (law1_host if channel.copy == 1 else law2_host if channel.copy == 2 else law3_host) if copy == 1 else
              (monitor1_host if channel.copy == 1 else monitor2_host if channel.copy == 2 else monitor3_host)
            demand: {laws: copy == 1, partitions: 2}
            failures:
              omission: &covered {coverage: coverage, handled: flagged, error_factor: 3}
              random: *covered
              stuck: *covered
              delay: *covered
          check:
            cost: 1 if monitor == 'analytical' else 4 if monitor == 'self_check' else 3
            host: monitor1_host if copy == 1 else monitor2_host if copy == 2 else monitor3_host
            demand: {partitions: 1}
            output: handled(processor) if monitor == 'analytical' else differs if monitor == 'lockstep' else too_large or frozen
            failures:
              omission: *handbook
              commission: *handbook
              false_alarm: {kind: forced, to: 1, rate: false_trips}
          left_actuator: &actuator
            failures: {omission: {rate: actuator_rate}, stuck: {rate: actuator_rate}}
          right_actuator: *actuator
          rudder_actuator: *actuator
    requirements:
      # The RMS bank error, as a share of the command.
      tracking: {signal: aircraft.phi / bank, reference: command / bank, metric: rms}

constraints:
  tracks_well: tracking_error <= 0.85

baselines:
  dual channel: {monitor: none}
  self-checking: {monitor: self_check}
  lock-step: {monitor: lockstep}

search: {trials: 40, refine: 1800, seed: 1}

# `follow` takes the place of the included study's longer window.
recheck: {depth: 3, gap: 0.02, window: null}
