version: 1
description: >
  Presence, breathing and heart rate of one person, from any supported recording.
  It takes raw chirps, range profiles, I/Q, one CW channel, phase or displacement, and gives a row a second.
  A rate is blank when it is unclear, and `state` says why.
variables:
  #include one-person-variables
blocks:
  #include one-person-chain
  table: {type: write_table, from: person, path: $output}

  # The rest is for the window.
  single_breaths: {type: find_breaths, from: [person.chest, person]}
  single_beats: {type: gate_events, from: [person.beats, person]}
  readouts: {type: readouts, from: person, title: Vital signs}
  trend: {type: rate_trend, from: person, title: Rates}
  chest_trace: {type: event_scope, from: [person.chest, single_breaths], title: Chest and breaths}
  beat_trace: {type: event_scope, from: [heartbeat_band, single_beats], span_s: 12, title: Heartbeat and beats}
  #include one-person-scopes
