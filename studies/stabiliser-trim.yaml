name: stabiliser-trim
description: >
  A stabiliser trim system, where more hardware trades against more frequent checks. Two failure conditions each have
  a budget per flight hour, which needs no constraint. All numbers are assumed.

values:
  life: 60000 h
  check_price: 0.03   # of one check of one part, in the unit of `cost`

parameters:
  spares: {integers: [1, 2], default: 1}
  monitors: {integers: [1, 2], default: 2}
  brakes: {integers: [1, 2], default: 1}
  spare_check: {choices: [100, 500, 2000, 6000, 20000], default: 100}
  monitor_check: {choices: [100, 500, 2000, 6000, 20000], default: 500}
  brake_check: {choices: [100, 500, 2000, 6000, 20000], default: 500}

models:
  trim:
    kind: blocks
    time: life
    flight: 4 h
    components:
      # The crew notices these at once, so they are whole at each take-off.
      drive: {cost: 40, failures: {dead: {rate: 3e-5}, runaway: {rate: 4e-6}}}
      screw: {rate: 1e-8, cost: 25}
      # These can fail unseen.
      spare_drive: {rate: 2e-5, copies: spares, common_cause: 0.02, inspected: spare_check, cost: 20}
      monitor: {rate: 3e-6, detected: 0.8, copies: monitors, common_cause: 0.02, inspected: monitor_check, cost: 9}
      brake: {rate: 4e-7, copies: brakes, common_cause: 0.02, inspected: brake_check, cost: 14}
    systems:
      trimming: screw and (drive or spare_drive)
      stopping: monitor and brake
    conditions:
      loss: {when: failed(trimming), severity: hazardous}
      runaway: {when: failed(drive.runaway) and failed(stopping), severity: catastrophic}

objectives:
  cost:
    minimize: trim.cost + check_price * life * (spares / spare_check + monitors / monitor_check + brakes / brake_check)
  runaway: {minimize: trim.runaway.per_flight_hour}
