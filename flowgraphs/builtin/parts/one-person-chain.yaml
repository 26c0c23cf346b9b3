  source: {type: file, path: $input, carrier_hz: $carrier_hz, sample_rate: $sample_rate}

  # Each block is bypassed unless its input is of the kind in `when`, so every input joins at its own stage.
  chirps: {type: average_chirps, from: source, when: chirps}
  fft: {type: range_fft, from: chirps, when: chirps}
  near: {type: range_gate, from: fft, when: profile, min_range_m: $min_range_m, max_range_m: $max_range_m, skip_mirror: true}
  target: {type: follow_target, from: near, when: profile}
  above_floor: {type: above_floor, from: [near, target.range]}

  person: {type: person-vitals, from: [target, target.range, above_floor], min_confidence: $min_confidence}
