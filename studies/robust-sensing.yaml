name: robust-sensing
description: >
  The sensing chain with uncertain rates, searched for the 95th percentile of its unreliability. All rates, error factors
  and costs are assumed. Use --set robust=0 for the front at the stated rates.

values:
  robust: 1
  budget: 1e-5
  shared_faults: 0.01
  risk: percentile(chain.unreliability, 95) if robust else chain.unreliability
  over_budget: chance(chain.unreliability > budget)

uncertain:
  shared_faults: {triangular: [0.002, 0.008, 0.02]}

parameters:
  sensors: {integers: [1, 3], default: 2}
  computers: {integers: [1, 3], default: 2}
  grade:
    default: proven
    choices:
      commercial: {rate: 2e-4, factor: 3, cost: 3}
      proven: {rate: 5e-5, factor: 1.5, cost: 7}    # from years of service
      novel: {rate: 3e-5, factor: 10, cost: 7}      # from a prediction

models:
  chain:
    kind: blocks
    time: 10
    components:
      sensor:
        rate: grade.rate
        error_factor: grade.factor
        copies: sensors
        common_cause: shared_faults
        cost: grade.cost
      computer: {rate: 8e-5, error_factor: 2, copies: computers, coverage: 0.999, cost: 12}
    systems:
      works: sensor and computer

objectives:
  cost: {minimize: chain.cost}
  unreliability: {minimize: risk, log: true}
