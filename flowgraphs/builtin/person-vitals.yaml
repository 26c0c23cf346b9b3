version: 1
description: >
  A building block: the rows of `vitals` from one person's I/Q, CW channel, phase or displacement.
  The other inputs, their distance and the result of `above_floor`, are optional.
variables:
  min_confidence: {default: 0.7, help: "A rate is blank below this confidence. Higher gives fewer, better answers."}
inputs: [signal, range, above_floor]
outputs: {out: vitals, chest: chest, beats: heart.beats, pulse: pulse}
blocks:
  whole: {type: fill_gaps, from: signal}
  echo: {type: decimate, from: whole, max_rate_hz: 200}
  centred: {type: correct_iq, from: echo, when: iq}
  angle: {type: arctangent, from: centred, when: iq}
  chest: {type: unwrap, from: angle, when: phase}

  presence: {type: presence, from: [signal, above_floor]}
  motion: {type: motion, from: chest}
  steady: {type: repair_slips, from: chest}
  breathing: {type: breathing_rate, from: [steady, echo], min_confidence: $min_confidence}

  bands: {type: beat_bands, from: [steady, echo]}
  even: {type: resample, from: bands, rate_hz: 50}
  pulse: {type: auto_gain, from: even, window_s: 0.5, usual_s: 10}
  guess: {type: track_rate, from: pulse}
  heart: {type: match_beats, from: [pulse, guess, chest], min_confidence: $min_confidence}

  rows: {type: merge, from: [presence, breathing, heart, range, motion]}
  vitals: {type: gate_rates, from: rows, ride_out_s: 2, sure_breathing: 0.9, sure_on_harmonic: 0.95}
