name: f14
description: >
  An F-14 that switches controllers on a diagnosis, from airframe to mean time to failure. The airframe, fault rates,
  bounds and deadline are from Li, Zhao and Yang. The weights are those of Balas, Packard, Renfrow, Mullaney and
  M'Closkey, except the two rate weights, which are fitted to the paper's norms. The detector and the size
  of the uncertainty are assumed. Needs the slycot extra.

parameters:
  # The weight on tracking that the controllers are designed with. They are always judged with a weight of 1.
  design_weight: {range: [0.75, 3], step: 0.25, default: 1}
  threshold: {range: [3.5, 6], default: 4.5}

values:
  samples: 200
  uncertainty: 0.1          # assumed: the bound on the gain of Delta. The paper has 1, and does not say how it samples.
  false_alarm: diagnoser.false_alarm_rate
  detection: diagnoser.detection_rate
  recovery: 2 /min          # from a false alarm
  mttf_minutes: 60 * aircraft.mttf_lower    # at the low end of each sampled share's 95% interval

models:
  diagnoser:
    kind: detector
    threshold: threshold
    noise: 1
    fault: 2
    sample_rate: 10
    deadline_samples: 600
    time: 1

  aircraft:
    kind: semi_markov
    time: 30 min
    deadline: 1 min
    # Modes: healthy, half a stabiliser, half a rudder.
    faults:
      - [0, 0.001 /min, 0.002 /min]
      - [0, 0, 0]
      - [0, 0, 0]
    diagnosis:
      - [[0, false_alarm, false_alarm], [recovery, 0, false_alarm], [recovery, false_alarm, 0]]
      - [[0, detection, false_alarm], [false_alarm, 0, false_alarm], [false_alarm, detection, 0]]
      - [[0, false_alarm, detection], [false_alarm, 0, detection], [false_alarm, false_alarm, 0]]
    performance:
      norm: hinf
      bounds: [1.2, 1.5, 1.5]
      samples: samples
      controllers:
        - &controller {synthesis: hinf, with: {tracking: design_weight}}
        - *controller
        - *controller
      plants:
        - &plant
          with: {stabiliser_effect: 1, rudder_effect: 1, tracking: 1}
          disturbances: [stick, pedal, p_noise, r_noise, y_noise]
          controls: [stabiliser_command, rudder_command]
          blocks:
            stabiliser: {input: stabiliser_command, numerator: 25, denominator: [1, 25]}
            rudder: {input: rudder_command, numerator: 25, denominator: [1, 25]}
            delta: {uncertain: true, input: [uncertainty * stabiliser, uncertainty * rudder], outputs: [first, second]}
            stabiliser_error: {input: delta.first, numerator: [2, 8], denominator: [1, 160]}
            rudder_error: {input: delta.second, numerator: [1.5, 30], denominator: [1, 200]}
            airframe:
              input:
                - stabiliser_effect * (stabiliser + stabiliser_error)
                - rudder_effect * (rudder + rudder_error)
              outputs: [beta, p, r, y]
              a:
                - [-0.1160, -227.2806, 43.0223, 31.6347]
                - [0.0027, -0.2590, -0.1445, 0]
                - [-0.0211, 0.6703, -1.3649, 0]
                - [0, 0.1853, 1, 0]
              b: [[0.0622, 0.1013], [-0.0053, -0.0112], [-0.0467, 0.0036], [0, 0]]
              c: [[0.2469, 0, 0, 0], [0, 0, 57.2958, 0], [0, 57.2958, 0, 0], [-0.0028, -0.0079, 0.0511, 0]]
              d: [[0, 0], [0, 0], [0, 0], [0.0029, 0.0023]]
            wanted_p: {input: stick, numerator: 10, denominator: [1, 2]}
            wanted_beta: {input: pedal, numerator: -2.5 * 1.25**2, denominator: [1, 2.5, 1.25**2]}
            miss:
              input: [wanted_p - airframe.p, 2 * (wanted_beta - airframe.beta)]
              outputs: [p, beta]
              numerator: [0.05, 2.9, 105.93, 6.17, 0.16]
              denominator: [1, 9.19, 30.8, 18.83, 3.95]
            # Anti-aliasing at 4.1 Hz and 12.5 Hz.
            slow: {input: airframe.p, numerator: 25.761**2, denominator: [1, 1.4 * 25.761, 25.761**2]}
            fast:
              input: [airframe.r, airframe.y]
              outputs: [r, y]
              numerator: 78.54**2
              denominator: [1, 78.54, 78.54**2]
            r_shaped: {input: r_noise, numerator: [0.0125, 0.0125], denominator: [1, 100]}
          errors:
            - tracking * miss.p
            - tracking * miss.beta
            - 25 * (stabiliser_command - stabiliser) / 90
            - stabiliser / 20
            - 25 * (rudder_command - rudder) / 125
            - rudder / 30
          measurements: [stick, pedal, slow + 0.025 * p_noise, fast.r + r_shaped, fast.y + 0.025 * y_noise]
        - {<<: *plant, with: {stabiliser_effect: 0.5, rudder_effect: 1, tracking: 1}}
        - {<<: *plant, with: {stabiliser_effect: 1, rudder_effect: 0.5, tracking: 1}}

objectives:
  mttf_minutes: {maximize: mttf_minutes, log: true}

constraints:
  # The method starts with the objective met, so it flatters a design that seldom meets it.
  usually_met: aircraft.performance_0 >= 0.8

search: {trials: 80, refine: 60, seed: 1}
