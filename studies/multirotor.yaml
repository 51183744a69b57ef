name: multirotor
description: >
  Four, six or eight rotors, their motors, and the threshold of the monitor that stops a faulty one. The rigid body
  follows Euler's equations. Every number is assumed, and describes no real aircraft. Only the rotors can fail.

parameters:
  rotors: {choices: [4, 6, 8], default: 6}
  motor:                                   # assumed: newtons, kilograms, and failures an hour
    choices:
      light: {thrust: 8, mass: 0.08, cost: 30, rate: 2e-4}
      strong: {thrust: 13, mass: 0.14, cost: 50, rate: 1e-4}
    default: strong
  monitored: {choices: [false, true], default: true}
  # In newtons. Too tight, and noise stops a healthy motor; too loose, and a surging one is left running.
  threshold: {range: [1, 5], log: true, default: 1.5, when: monitored}

values:                                    # all assumed
  depth: 2
  gust: 0                                  # peak torque, N m
  mass: 1.4 + rotors * (motor.mass + 0.05) # kg
  arm: 0.3                                 # m
  inertia: 0.012 + 0.5 * (mass - 1.4) * arm**2    # kg m2 in roll and pitch, and twice that in yaw
  reaction: 0.02                           # a rotor's torque over its thrust, m
  hover: 9.81 * mass / rotors

models:
  flight:
    kind: dynamic
    time: 10
    sample_rate: 100
    window: 6
    inject_at: [1.6, 2, 1]
    follow: 18
    gap: 0.1
    depth: depth
    scenarios:
      gusty: {gust: 0.3}
      calm: {gust: 0}

    blocks:
      aim: {kind: sine, amplitude: 0.15, period: 3}       # bank angle, rad
      wind: {kind: square, amplitude: gust, period: 1.5}

      body:
        kind: ode
        input:
          lift: sum(rotor.thrust)
          rolling: sum(rotor.rolling) + wind
          pitching: sum(rotor.pitching) + 0.5 * wind
          yawing: sum(rotor.yawing)
        states:
          p: {derivative: rolling / inertia - q * r}
          q: {derivative: pitching / inertia + p * r}
          r: {derivative: (yawing - 0.1 * r) / (2 * inertia)}
          roll: {derivative: p + (q * sin(roll) + r * cos(roll)) * tan(pitch)}
          pitch: {derivative: q * cos(roll) - r * sin(roll)}
          climb: {derivative: lift * cos(roll) * cos(pitch) / mass - 9.81 - 0.3 * climb * abs(climb)}
          height: {derivative: climb}

      # Accelerations that are asked for. The integrals make up for a lost rotor, and the heading is given up first.
      law:
        sample_time: 0.01
        blocks:
          tilt: {kind: pid, input: {roll: aim - body.roll, pitch: -body.pitch}, kp: 110, ki: 220}
          level: {kind: pid, input: -body.height, kp: 12, ki: 10}
          turn: {kind: saturation, input: -body.r, low: -0.5, high: 0.5}
        output:
          roll: tilt.roll - 17 * body.p
          pitch: tilt.pitch - 17 * body.q
          climb: level - 6 * body.climb
          turn: turn

      rotor:
        copies: rotors
        cost: motor.cost + 10
        mass: motor.mass + 0.05
        with:
          side: sin(2 * pi * (copy - 0.5) / rotors)
          front: cos(2 * pi * (copy - 0.5) / rotors)
          spin: (-1)**copy
        blocks:
          demand:
            kind: saturation
            input: >
              hover + (mass * law.climb + 2 * inertia * ((side * law.roll + front * law.pitch) / arm
              + spin * law.turn / reaction)) / rotors
            low: 0
            high: motor.thrust
          expected: {kind: transfer_function, input: demand, numerator: 1, denominator: [0.03, 1], initial: hover}
          thrust:
            input: expected
            shutdown: previous(alarm) if monitored else 0
            failures:
              omission: {rate: motor.rate}
              runaway: {kind: forced, to: motor.thrust, rate: 0.1 * motor.rate}
              surge: {kind: oscillation, amplitude: 3.5, period: 0.5, rate: 0.2 * motor.rate}
          hiss: {kind: noise, when: monitored, deviation: 0.25}    # on the thrust that its speed implies
          alarm:
            kind: range_monitor
            when: monitored
            input: thrust + hiss - expected
            low: -threshold
            high: threshold
            persistence: 2
            cost: 4
          rolling: {input: arm * side * thrust}
          pitching: {input: arm * front * thrust}
          yawing: {input: reaction * spin * thrust}

    requirements:
      tilt: {signal: sqrt((body.roll - aim)**2 + body.pitch**2), metric: maximum, limit: 0.6}
      shaking: {signal: sqrt(body.p**2 + body.q**2), metric: rms, target: 0, limit: 1.2}
      sinking: {signal: body.height, metric: minimum, limit: -1}

objectives:
  cost: {minimize: flight.cost}
  unreliability: {minimize: flight.unreliability}

search: {trials: 30, refine: 20, seed: 1}

recheck: {depth: 3}
