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

  # Scopes cost nothing without a window.
  readouts: {type: readouts, from: person, title: Vital signs}
  trend: {type: rate_trend, from: person, title: Rates}
  #include one-person-scopes
