name: roll-control
description: >
  Which computing module should host each aileron and spoiler application. The architecture follows Rehage, Carl,
  Merkel and Vahl; all rates and costs are assumed.

values: {module_rate: 1e-4, hydraulic_rate: 1e-4, actuator_rate: 5e-5, partitions: 6}

parameters:
  outer_host: {choices: &modules [cpiom1, cpiom2, cpiom3, cpiom4, cpiom5], default: cpiom1}
  inner_host: {choices: *modules, default: cpiom2}
  spoiler2_host: {choices: *modules, default: cpiom3}
  spoiler3_host: {choices: *modules, default: cpiom1}
  spoiler4_host: {choices: *modules, default: cpiom1}
  spoiler5_host: {choices: *modules, default: cpiom2}

models:
  roll:
    kind: blocks
    time: 1
    components:
      cpiom1: &module {rate: module_rate, cost: 40, mass: 4.2, capacity: {partitions: partitions}}
      cpiom2: *module
      cpiom3: *module
      cpiom4: *module
      cpiom5: *module
      green: &hydraulics {rate: hydraulic_rate}
      blue: *hydraulics
      yellow: *hydraulics
      left_outer: &actuator {rate: actuator_rate}
      left_inner: *actuator
      right_outer: *actuator
      right_inner: *actuator
      pair2: &pair {rate: actuator_rate, copies: 2, need: 2}
      pair3: *pair
      pair4: *pair
      pair5: *pair
    applications:
      outer_law: {host: outer_host, demand: &law {partitions: 2}}
      inner_law: {host: inner_host, demand: *law}
      spoiler2_law: {host: spoiler2_host, demand: *law}
      spoiler3_law: {host: spoiler3_host, demand: *law}
      spoiler4_law: {host: spoiler4_host, demand: *law}
      spoiler5_law: {host: spoiler5_host, demand: *law}
    apart:
      - [outer_law, inner_law]
    systems:
      left_outer_lane: outer_law and green and left_outer
      left_inner_lane: inner_law and blue and left_inner
      right_outer_lane: outer_law and green and right_outer
      right_inner_lane: inner_law and blue and right_inner
      ailerons: (left_outer_lane or left_inner_lane) and (right_outer_lane or right_inner_lane)
      spoilers: >
        at_least(1, pair2 and spoiler2_law and yellow, pair3 and spoiler3_law and blue,
        pair4 and spoiler4_law and yellow, pair5 and spoiler5_law and green)
      roll_control: ailerons or spoilers
    management:
      priorities:
        left aileron: [left_outer_lane, left_inner_lane]
        right aileron: [right_outer_lane, right_inner_lane]
      # The inner law computes all along, but its actuators are powered only when their lane takes over.
      initial: {inner_law: active_hot, left_inner: passive_cold, right_inner: passive_cold}
      rules:
        - {part: inner_law, to: active, when: left_outer_lane == 'isolated' or right_outer_lane == 'isolated'}
        - {part: left_inner, from: passive_cold, to: active, when: left_outer_lane == 'isolated' and left_inner_lane == 'active'}
        - {part: right_inner, from: passive_cold, to: active, when: right_outer_lane == 'isolated' and right_inner_lane == 'active'}

objectives:
  cost: {minimize: roll.cost}
  unreliability: {minimize: roll.unreliability}

constraints:
  extremely_improbable: roll.unreliability <= 1e-9

baselines:
  integrated: {}
  separated: {outer_host: cpiom4, inner_host: cpiom5}

search: {trials: 1000, seed: 1}
