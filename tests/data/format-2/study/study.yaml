name: format-2
description: A little of everything that a results folder can hold.
values: {hours: 10, limit: 20, label: "'many' if copies > 2 else 'few'"}
parameters:
  copies: {integers: [1, 4], default: 2}
  grade: {choices: sensor-grades.csv, default: commercial}
  derating: {range: [0.5, 2], log: true, default: 1}
  coverage: {range: [0.9, 1.05], step: 0.05, default: 1, when: copies > 1}
models:
  chain:
    kind: blocks
    time: hours
    components:
      sensor: {rate: grade.rate / derating, copies: copies, coverage: coverage, error_factor: 3, cost: grade.cost * derating}
    systems: {works: sensor}
objectives:
  cost: {minimize: chain.cost}
  risk: {minimize: chain.unreliability}
constraints:
  affordable: chain.cost <= limit
baselines:
  today: {}
search: {trials: 20, refine: 10, seed: 1}
draws: 64
recheck: {hours: 20}
