name: pressure-trip
description: >
  A high-pressure trip that must reach SIL 3 in low demand: sensors, a logic solver and shut-off valves. Voting trades
  against proof tests, and against trips without cause. All numbers are assumed.

values:
  life: 20 yr
  month: 730 h
  test_price: 0.4   # of one proof test of one device, in the unit of `cost`

parameters:
  voting:
    choices:
      one_of_one: {copies: 1, need: 1}
      one_of_two: {copies: 2, need: 1}
      two_of_three: {copies: 3, need: 2}
    default: two_of_three
  valves: {integers: [1, 3], default: 2}
  sensor_months: {choices: [3, 6, 12, 24, 48], default: 12}
  valve_months: {choices: [3, 6, 12, 24, 48], default: 12}

models:
  trip:
    kind: blocks
    time: life
    components:   # dangerous failures
      sensor:
        rate: 800 FIT
        detected: 0.85
        copies: voting.copies
        need: voting.need
        common_cause: 0.05
        inspected: sensor_months * month
        repair: 8 h
        cost: 4
      solver: {rate: 500 FIT, detected: 0.99, inspected: 4 yr, repair: 8 h, cost: 20}
      valve: {rate: 1500 FIT, copies: valves, common_cause: 0.05, inspected: valve_months * month, repair: 24 h, cost: 18}
    conditions:
      no_trip: {when: failed(sensor) or failed(solver) or failed(valve), sil: 3}
  nuisance:
    kind: blocks
    time: life
    components:   # safe failures, which show at once
      false_reading: {rate: 2000 FIT, copies: voting.copies, repair: 8 h}
      false_closing: {rate: 1000 FIT, copies: valves, need: valves, repair: 24 h}
    conditions:
      # Once in thirty years at most.
      false_trip: {when: "failed(false_reading, voting.need) or failed(false_closing)", demand: high, budget: 1 / (30 yr)}

objectives:
  cost: {minimize: trip.cost + test_price * life / month * (voting.copies / sensor_months + valves / valve_months)}
  pfd: {minimize: trip.no_trip.unavailability}
