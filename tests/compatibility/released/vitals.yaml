version: 1
description: >
  Presence, breathing and heart rate of one person, from any supported recording.
  It takes raw chirps, range profiles, I/Q, one CW channel, phase or displacement, and gives a row a second.
  A rate is blank when it is unclear, and `state` says why.
variables:
  input: {default: "scene:room", help: "A recording, or scene:NAME for the simulator."}
  output: {default: null, help: "The table to write, .csv or .jsonl."}
  carrier_hz: {default: null, help: "The radar's frequency, for a file that does not say. Rates do not need it."}
  sample_rate: {default: null, help: "Samples or frames a second, for a file that does not say."}
  min_range_m: {default: 0.2, help: "Nearest distance searched, beyond the antenna's leakage."}
  max_range_m: {default: null, help: "Farthest distance searched."}
  min_confidence: {default: 0.7, help: "A rate is blank below this confidence. Higher gives fewer, better answers."}
blocks:
  source: {type: file, path: $input, carrier_hz: $carrier_hz, sample_rate: $sample_rate}

  # Each block is bypassed unless its input is of the kind in `when`, so every input joins at its own stage.
  chirps: {type: average_chirps, from: source, when: chirps}
  fft: {type: range_fft, from: chirps, when: chirps}
  near: {type: range_gate, from: fft, when: profile, min_range_m: $min_range_m, max_range_m: $max_range_m}
  target: {type: follow_target, from: near, when: profile}

  person: {type: person-vitals, from: [target, target.range], min_confidence: $min_confidence}
  table: {type: write_table, from: person, path: $output}

  # Scopes cost nothing without a window.
  readouts: {type: readouts, from: person, title: Vital signs}
  trend: {type: rate_trend, from: person, title: Rates}
  chest_trace: {type: time_scope, from: person.chest, title: Chest movement}
  chest_spectrum: {type: spectrum_scope, from: person.chest, low_hz: 0.1, high_hz: 3, title: Chest spectrum}
  range_map: {type: range_time_map, from: near, when: profile, title: Movement by range}
  iq_plot: {type: iq_plot, from: target, when: iq, title: I/Q}
