name: small-fault
description: >
  Which alarm test, with which settings, best guards an actuator pair against a fault of twice the noise.
  The pair is Hu and Seiler's; the fault size is assumed.

values: {fault: 2}

parameters:
  method: {choices: [threshold, cusum, ewma], default: threshold}
  level: {range: [1, 6], default: 3, when: method == 'threshold'}
  in_a_row: {integers: [1, 10], default: 3, when: method == 'threshold'}
  sum_limit: {range: [4, 25], default: 11, when: method == 'cusum'}
  drift: {range: [0.3, 1.6], default: 1, when: method == 'cusum'}
  weight: {range: [0.03, 0.5], log: true, default: 0.15, when: method == 'ewma'}
  width: {range: [4, 8], default: 6, when: method == 'ewma'}    # in standard deviations of the average

models:
  monitor:
    kind: detector
    test: method
    threshold: level if method == 'threshold' else sum_limit if method == 'cusum' else width * sqrt(weight / (2 - weight))
    persistence: in_a_row
    drift: drift
    sides: 2            # like the other two tests, it must catch a fault of either sign
    weight: weight
    noise: 1
    fault: fault
    sample_rate: 100
    deadline_samples: 20
    time: 1
  actuator:
    kind: duplex
    detector: monitor
    primary: {mtbf: 1000}
    backup: {mtbf: 1000}

objectives:
  unreliability: {minimize: actuator.unreliability}

baselines:
  threshold test: {method: threshold}
  CUSUM: {method: cusum}
  EWMA: {method: ewma}

search: {trials: 200, refine: 300, seed: 1}
