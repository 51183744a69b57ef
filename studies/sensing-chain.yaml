name: sensing-chain
description: Cost against unreliability for redundant sensors and computers. All rates and costs are assumed.

values: {hours: 10, mass_limit: 14}

parameters:
  sensors: {integers: [1, 4], default: 2}
  computers: {integers: [1, 3], default: 2}
  grade: {choices: sensor-grades.csv, default: commercial}
  spares: {choices: [hot, cold], default: hot, when: computers > 1}

models:
  chain:
    kind: blocks
    time: hours
    components:
      sensor: {rate: grade.rate, copies: sensors, common_cause: 0.01, cost: grade.cost, mass: grade.mass}
      computer:
        rate: 8e-5
        copies: computers
        standby: spares
        coverage: 0.999 if spares == 'hot' else 0.99
        cost: 12 if spares == 'hot' else 10
        mass: 3.5
    systems:
      works: sensor and computer

objectives:
  cost: {minimize: chain.cost}
  unreliability: {minimize: chain.unreliability}

constraints:
  light_enough: chain.mass <= mass_limit

search: {trials: 200, seed: 1}
