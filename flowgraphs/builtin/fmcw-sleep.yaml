version: 1
description: >
  A sleeper's breathing rate from the autocorrelation of FMCW phase, with bed occupancy and movement.
  It takes raw chirps, range profiles, one bin's I/Q, phase or displacement. Set the two ranges around the sleeper.
variables:
  input: {default: "scene:cot", help: "A recording, or scene:NAME for the simulator."}
  output: {default: null, help: "The table to write, .csv or .jsonl."}
  carrier_hz: {default: null, help: "The radar's frequency, for a file that does not say. Movement is judged with it."}
  sample_rate: {default: null, help: "Frames a second, for a file that does not say."}
  min_range_m: {default: 0.25, help: "Near edge of the bed. The defaults keep bins 2 to 6 of the thesis's radar."}
  max_range_m: {default: 0.95, help: "Far edge of the bed."}
  average_bins: {default: true, help: "Average the bed's range bins. If false, follow the one with most motion."}
  raw_iq: {default: true, help: "Take the phase without removing static echoes first."}
  window_s: {default: 25, help: "Length of the autocorrelation; 12.5 follows changes faster."}
  step_s: {default: 1, help: "Time between estimates. The table has a row a second, with the newest."}
  min_bpm: {default: 6, help: "Lowest rate accepted."}
  max_bpm: {default: 60, help: "Highest rate accepted."}
  min_confidence: {default: 0.2, help: "The autocorrelation's peak must be this high."}
blocks:
  source: {type: file, path: $input, carrier_hz: $carrier_hz, sample_rate: $sample_rate}
  chirps: {type: average_chirps, from: source, when: chirps}
  # No taper: with one, neighbouring bins have opposite signs and their mean cancels.
  fft: {type: range_fft, from: chirps, when: chirps, taper: none, zero_padding: 4}
  bed: {type: range_gate, from: fft, when: profile, min_range_m: $min_range_m, max_range_m: $max_range_m, skip_mirror: true}
  target: {type: follow_target, from: bed, when: profile, bypass: $average_bins}
  receiver: {type: one_receiver, from: target, when: profile}
  echo: {type: average_bins, from: receiver, when: profile}

  static: {type: correct_iq, from: echo, when: iq, bypass: $raw_iq}
  angle: {type: arctangent, from: static, when: iq}
  phase: {type: unwrap, from: angle, when: phase}
  slow: {type: decimate, from: phase, max_rate_hz: 200}
  windows: {type: window, from: slow, window_s: $window_s, step_s: $step_s}
  level: {type: detrend, from: windows}
  correlation: {type: autocorrelation, from: level}
  breathing:
    type: autocorrelation_peak
    from: correlation
    min_bpm: $min_bpm
    max_bpm: $max_bpm
    min_confidence: $min_confidence

  # Movement is judged in millimetres, which the phase shows only once static echoes are gone.
  centred: {type: correct_iq, from: echo, when: iq}
  true_angle: {type: arctangent, from: centred, when: iq}
  chest: {type: unwrap, from: true_angle, when: phase}
  motion: {type: motion, from: chest}
  occupancy: {type: presence, from: echo}

  rows: {type: merge, from: [occupancy, breathing, target.range, motion]}
  # A window is clean once it holds no movement and no empty bed.
  vitals: {type: gate_rates, from: rows, arrival_s: $window_s, settle_s: $window_s}
  table: {type: write_table, from: vitals, path: $output}

  # Scopes cost nothing without a window.
  readouts: {type: readouts, from: vitals, title: Vital signs}
  trend: {type: rate_trend, from: vitals, title: Rates}
  phase_trace: {type: time_scope, from: slow, title: Phase}
  lags: {type: time_scope, from: correlation, title: Autocorrelation}
  range_map: {type: range_time_map, from: fft, max_range_m: 3, when: profile, title: Movement by range}
  iq_plot: {type: iq_plot, from: echo, when: iq, title: I/Q}
