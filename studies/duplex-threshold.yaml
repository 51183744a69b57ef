name: duplex-threshold
description: The alarm threshold that makes a monitored actuator pair least likely to fail. The numbers are Hu and Seiler's.

values:
  fault: 3.5          # in units of the noise
  mtbf: 1000

parameters:
  threshold: {range: [0.5, 15], default: 5}

models:
  monitor:
    kind: detector
    test: threshold
    threshold: threshold
    noise: 1
    fault: fault
    sample_rate: 100
    deadline_samples: 20
    time: 1
  actuator:
    kind: duplex
    detector: monitor
    primary: {mtbf: mtbf}
    backup: {mtbf: mtbf}

objectives:
  unreliability: {minimize: actuator.unreliability}

search: {trials: 60, refine: 100, seed: 1}
