include: flight-control.yaml

name: integrated-flight-control
description: >
  Redundancy, monitoring, thresholds, gains and allocation of a fighter's lateral control, searched together.
  The aircraft and its failure rates are from Domínguez-García, Kassakian, Schindall and Zinchuk. All costs, the
  capacities, the shared modules' failure rate and the analytical monitor are assumed.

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
  gap: 0.1
  window: 30
  # The RMS bank error of the first 20 s, so that the recheck's longer window leaves it as it is.
  tracking_error: flight.tracking * sqrt(window / 20)
  module_rate: 2e-8
  coverage: 1 - residual.missed_detection if monitor == 'analytical' else 0
  false_trips: residual.false_alarm_rate if monitor == 'analytical' else 0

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
    hosts:
      # A dedicated box, as in the paper, whose rates already include it. It holds one channel.
      box_a: &box {cost: 14, capacity: {laws: 1, partitions: 5}}
      box_b: *box
      box_c: *box
      # A shared module is cheaper and holds more, but can fail as a whole.
      module_a: &module
        cost: 9
        capacity: {partitions: 6}
        failures: {omission: {rate: module_rate, coverage: coverage}}
      module_b: *module
    blocks:
      early: {kind: profile, points: [[0, 1], [20, 1], [20.01, 0]], period: window}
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
              omission: &covered {coverage: coverage, handled: flagged}
              random: *covered
              stuck: *covered
              delay: *covered
          check:
            cost: 1 if monitor == 'analytical' else 4 if monitor == 'self_check' else 3
            host: monitor1_host if copy == 1 else monitor2_host if copy == 2 else monitor3_host
            demand: {partitions: 1}
            output: handled(processor) if monitor == 'analytical' else differs if monitor == 'lockstep' else too_large or frozen
            failures:
              false_alarm: {kind: forced, to: 1, rate: false_trips}
    requirements:
      tracking: {signal: early * aircraft.phi, reference: early * command, metric: rms}

constraints:
  tracks_well: tracking_error <= 0.16

baselines:
  dual channel: {monitor: none}
  self-checking: {monitor: self_check}
  lock-step: {monitor: lockstep}

search: {trials: 200, refine: 500, seed: 1}

recheck: {depth: 3, gap: 0.02, window: 60}
