name: dissimilar-actuation
description: >
  A hydraulic actuation system (has) with an electro-hydrostatic cold spare (ehas), each under an imperfect monitor.
  The net is a reconstruction of a published one, with its failure and repair rates. All costs are assumed.

parameters:
  coverage: {range: [0.7, 1], step: 0.025, default: 0.9}
  false_alarm: {range: [0, 0.15], step: 0.025, default: 0.05}
  repair_speed: {choices: [1, 2, 4], default: 1}    # times the published repair rates

values:
  retest: 2e-4        # fitted: the source does not say how a false alarm ends
  cost: 100 + 3 / (1.05 - coverage) + 1.5 / (0.05 + false_alarm) + 15 * repair_speed

models:
  rudder:
    kind: petri
    places:
      has_ok: 1
      has_restored: 0
      has_blamed: 0
      has_supply_failed: 0
      has_supply_known: 0
      has_supply_hidden: 0
      has_actuator_failed: 0
      has_actuator_known: 0
      has_actuator_hidden: 0
      ehas_ok: 1
      ehas_restored: 0
      ehas_blamed: 0
      ehas_supply_failed: 0
      ehas_supply_known: 0
      ehas_supply_hidden: 0
      ehas_actuator_failed: 0
      ehas_actuator_known: 0
      ehas_actuator_hidden: 0
    transitions:
      has_supply_fails: {take: [has_ok], give: [has_supply_failed], rate: 2e-4}
      has_supply_detect: {take: [has_supply_failed], give: [has_supply_known], weight: coverage}
      has_supply_miss: {take: [has_supply_failed], give: [has_supply_hidden], weight: 1 - coverage}
      has_supply_repair: {take: [has_supply_known], give: [has_restored], rate: 7.2e-4 * repair_speed}
      has_supply_overhaul: {take: [has_supply_hidden], give: [has_restored], rate: 7.2e-4 * repair_speed}
      has_actuator_fails: {take: [has_ok], give: [has_actuator_failed], rate: 1.7e-4}
      has_actuator_detect: {take: [has_actuator_failed], give: [has_actuator_known], weight: coverage}
      has_actuator_miss: {take: [has_actuator_failed], give: [has_actuator_hidden], weight: 1 - coverage}
      has_actuator_repair: {take: [has_actuator_known], give: [has_restored], rate: 6.8e-4 * repair_speed}
      has_actuator_overhaul: {take: [has_actuator_hidden], give: [has_restored], rate: 6.8e-4 * repair_speed}
      has_accept: {take: [has_restored], give: [has_ok], weight: 1 - false_alarm}
      has_reject: {take: [has_restored], give: [has_blamed], weight: false_alarm}
      has_recheck: {take: [has_blamed], give: [has_restored], rate: retest}
      ehas_supply_fails: {take: [ehas_ok], give: [ehas_supply_failed], rate: 1e-4, when: has_blamed + has_supply_known + has_actuator_known > 0}
      ehas_supply_detect: {take: [ehas_supply_failed], give: [ehas_supply_known], weight: coverage}
      ehas_supply_miss: {take: [ehas_supply_failed], give: [ehas_supply_hidden], weight: 1 - coverage}
      ehas_supply_repair: {take: [ehas_supply_known], give: [ehas_restored], rate: 7.1e-4 * repair_speed}
      ehas_supply_overhaul: {take: [ehas_supply_hidden], give: [ehas_restored], rate: 7.1e-4 * repair_speed}
      ehas_actuator_fails: {take: [ehas_ok], give: [ehas_actuator_failed], rate: 1.3e-4, when: has_blamed + has_supply_known + has_actuator_known > 0}
      ehas_actuator_detect: {take: [ehas_actuator_failed], give: [ehas_actuator_known], weight: coverage}
      ehas_actuator_miss: {take: [ehas_actuator_failed], give: [ehas_actuator_hidden], weight: 1 - coverage}
      ehas_actuator_repair: {take: [ehas_actuator_known], give: [ehas_restored], rate: 7.3e-4 * repair_speed}
      ehas_actuator_overhaul: {take: [ehas_actuator_hidden], give: [ehas_restored], rate: 7.3e-4 * repair_speed}
      ehas_accept: {take: [ehas_restored], give: [ehas_ok], weight: 1 - false_alarm}
      ehas_reject: {take: [ehas_restored], give: [ehas_blamed], weight: false_alarm}
      ehas_recheck: {take: [ehas_blamed], give: [ehas_restored], rate: retest}
    measures:
      availability: has_ok > 0 or (has_blamed + has_supply_known + has_actuator_known > 0 and ehas_ok > 0)
      hazard: >
        has_supply_hidden + has_actuator_hidden > 0
        or (has_ok == 0 and ehas_supply_hidden + ehas_actuator_hidden > 0)
      outage: has_blamed + has_supply_known + has_actuator_known > 0 and ehas_blamed + ehas_supply_known + ehas_actuator_known > 0

objectives:
  cost: {minimize: cost}
  availability: {maximize: rudder.availability}
  hazard: {minimize: rudder.hazard}

baselines:
  published: {}

search: {trials: 300, seed: 1}
