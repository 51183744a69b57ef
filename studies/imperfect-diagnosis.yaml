name: imperfect-diagnosis
description: >
  A reconfigurable controller that must regain its performance within a deadline. The matrices are Li, Zhao and
  Yang's. It has no parameters: evaluate or sweep it.

values:
  per_minute: 60
  false_alarm: 0.01 * per_minute
  correction: 2 * per_minute
  confusion: 0.01 * per_minute
  healthy: 0.86
  weak_stabiliser: 0.7
  weak_rudder: 0.96
  tolerant: 0
  deadline_minutes: 1
  minutes: 30
  mttf_minutes: 60 * aircraft.mttf
models:
  aircraft:
    kind: semi_markov
    time: minutes / 60
    deadline: deadline_minutes / 60
    faults:                      # rates from the row's mode to the column's; the diagonal is implied
      - [0, 0.001 * per_minute, 0.002 * per_minute]
      - [0, 0, 0]
      - [0, 0, 0]
    diagnosis:                   # one such matrix for each true mode
      - [[0, false_alarm, false_alarm], [correction, 0, confusion], [correction, confusion, 0]]
      - [[0, correction, confusion], [confusion, 0, confusion], [confusion, correction, 0]]
      - [[0, confusion, correction], [confusion, 0, correction], [confusion, confusion, 0]]
    performance:                 # chance that the objective is met, by true mode and diagnosed mode
      - [healthy, tolerant, tolerant]
      - [tolerant, weak_stabiliser, 0]
      - [tolerant, 0, weak_rudder]
