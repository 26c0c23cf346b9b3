version: 1
description: >
  Presence by adaptive dual thresholds, and heart rate by optimised VME and MUSIC (Zhu et al., 2025).
  It takes raw chirps, range profiles, or one bin's I/Q, phase or displacement, and gives a row a second.
  As published, it gives a rate whenever someone is present, however unclear the heartbeat is.
variables:
  input: {default: "scene:fmcw-desk", help: "A recording, or scene:NAME for the simulator."}
  output: {default: null, help: "The table to write, .csv or .jsonl."}
  carrier_hz: {default: null, help: "The radar's frequency, for a file that does not say. Rates do not need it."}
  sample_rate: {default: null, help: "Samples or frames a second, for a file that does not say."}
  min_range_m: {default: 0.2, help: "Nearest distance searched, beyond the antenna's leakage."}
  max_range_m: {default: null, help: "Farthest distance searched."}
  window_s: {default: 10, help: "Length of signal behind each decision and each rate."}
  step_s: {default: 1, help: "Time between heart-rate estimates. The rows in between repeat the last."}
  thresholds: {default: fraction, help: "How 70% and 30% are read: fraction of the highest bin, or percentile."}
  floor: {default: 3, help: "Least breathing-band share for an arrival, in times that of noise. The paper has 0."}
  optimiser: {default: cpo, help: "What tunes VME: cpo, pso, woa, or fixed for none."}
  seed: {default: 0, help: "Seeds the optimiser."}
blocks:
  source: {type: file, path: $input, carrier_hz: $carrier_hz, sample_rate: $sample_rate}

  # Each block is bypassed unless its input is of the kind in `when`, so every input joins at its own stage.
  antenna: {type: one_receiver, from: source}
  chirps: {type: average_chirps, from: antenna, when: chirps}
  fft: {type: range_fft, from: chirps, when: chirps}
  near: {type: range_gate, from: fft, when: profile, min_range_m: $min_range_m, max_range_m: $max_range_m, skip_mirror: true}
  moving: {type: remove_mean, from: near, when: profile, window_s: $window_s}
  energy: {type: range_energy, from: moving, when: profile, window_s: $window_s}
  centred: {type: correct_iq, from: moving, when: iq}
  angle: {type: arctangent, from: centred, when: [profile, iq]}
  phase: {type: unwrap, from: angle, when: phase}
  slow: {type: decimate, from: phase, max_rate_hz: 25}
  steps: {type: difference, from: slow}

  # Presence
  ratio: {type: band_ratio, from: steps, window_s: $window_s, relative: true}
  presence: {type: dual_threshold, from: [ratio, energy.target], thresholds: $thresholds, floor: $floor}

  # Heart rate
  smooth: {type: moving_average, from: steps, window_s: 0.25}
  windows: {type: window, from: smooth, window_s: $window_s, step_s: $step_s}
  chest: {type: select_range, from: [windows, energy.target]}
  occupied: {type: skip_absent, from: [chest, presence]}
  mode: {type: vme, from: occupied, optimiser: $optimiser, seed: $seed}
  music: {type: music, from: mode, high_hz: 4}
  heart: {type: spectral_peak, from: music, quantity: heart, min_bpm: 48, max_bpm: 120}
  rate: {type: select_columns, from: heart, columns: [heart_bpm]}

  rows: {type: merge, from: [presence, rate, energy.target]}
  vitals: {type: gate_rates, from: rows, arrival_s: 0}
  table: {type: write_table, from: vitals, path: $output}

  # Scopes cost nothing without a window.
  readouts: {type: readouts, from: vitals, title: Vital signs}
  trend: {type: rate_trend, from: vitals, title: Rates}
  chest_trace: {type: time_scope, from: chest, title: Phase steps at the chest}
  mode_trace: {type: time_scope, from: mode, title: Heartbeat mode}
  pseudospectrum: {type: spectrum_scope, from: music, title: MUSIC spectrum}
  range_map: {type: range_time_map, from: near, when: profile, title: Movement by range}
