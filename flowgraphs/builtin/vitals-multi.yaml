version: 1
description: >
  Place, breathing and heart rate of up to three people, each with a stable id.
  It takes raw chirps or range profiles, and gives a row a second. People at one range are told apart by angle, which
  needs receivers evenly spaced on a line.
variables:
  input: {default: "scene:three-people", help: "A recording, or scene:NAME for the simulator."}
  output: {default: null, help: "The table to write, .csv or .jsonl."}
  carrier_hz: {default: null, help: "The radar's frequency, for a file that does not say. Rates do not need it."}
  sample_rate: {default: null, help: "Frames a second, for a file that does not say."}
  spacing: {default: 0.5, help: "Distance between neighbouring receivers, in wavelengths."}
  phases_deg: {default: null, help: "Each receiver's phase for a target straight ahead, such as 0,180,180,0."}
  min_range_m: {default: 0.2, help: "Nearest distance searched, beyond the antenna's leakage."}
  max_range_m: {default: null, help: "Farthest distance searched."}
  min_confidence: {default: 0.7, help: "A rate is blank below this confidence. Higher gives fewer, better answers."}
blocks:
  source: {type: file, path: $input, carrier_hz: $carrier_hz, sample_rate: $sample_rate}
  chirps: {type: average_chirps, from: source, when: chirps}
  fft: {type: range_fft, from: chirps, when: chirps}
  near: {type: range_gate, from: fft, min_range_m: $min_range_m, max_range_m: $max_range_m, skip_mirror: true}

  map: {type: motion_map, from: near, spacing: $spacing, phases_deg: $phases_deg}
  peaks: {type: cfar, from: map}
  ghosts: {type: find_multipath, from: near}
  tracks: {type: track_people, from: [peaks, map, map.smoothness, ghosts]}

  echo_1: {type: extract_person, from: [near, tracks], slot: 1}
  echo_2: {type: extract_person, from: [near, tracks], slot: 2}
  echo_3: {type: extract_person, from: [near, tracks], slot: 3}
  person_1: {type: person-vitals, from: [echo_1, echo_1.range], min_confidence: $min_confidence}
  person_2: {type: person-vitals, from: [echo_2, echo_2.range], min_confidence: $min_confidence}
  person_3: {type: person-vitals, from: [echo_3, echo_3.range], min_confidence: $min_confidence}

  people: {type: join_people, from: [tracks, person_1, person_2, person_3]}
  table: {type: write_table, from: people, path: $output}

  # Scopes cost nothing without a window.
  readouts: {type: readouts, from: people, title: People}
  trend: {type: rate_trend, from: people, title: Rates}
  room_map: {type: heat_map, from: map, scale: db, title: Movement by angle and range}
  range_map: {type: range_time_map, from: near, when: profile, title: Movement by range}
  profile: {type: range_profile, from: near, title: Range profile}
  chest_trace: {type: time_scope, from: person_1.chest, title: Chest movement in slot 1}
