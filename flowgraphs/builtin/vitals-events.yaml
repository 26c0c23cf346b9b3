version: 1
description: >
  `vitals`, with single breaths and heartbeats, pauses in breathing, movement, arrival and leaving.
  Its table gains `pause_s`, `rmssd_ms` and `sdnn_ms`. `vitalflow report` turns it into a page.
variables:
  #include one-person-variables
  min_pause_s: {default: 10, help: "The shortest stillness that is a pause in breathing."}
  events: {default: null, help: "A table to write with a row for each arrival, leaving, movement and pause."}
  breaths: {default: null, help: "A table to write with a row for each breath."}
  beats: {default: null, help: "A table to write with a row for each heartbeat."}
  edf: {default: null, help: "An EDF+ file to write, with the chest's movement, the rates and the events."}
blocks:
  #include one-person-chain

  breath: {type: find_breaths, from: [person.chest, person], min_pause_s: $min_pause_s}
  beat: {type: gate_events, from: [person.beats, person], column: heart_bpm}
  refined: {type: refine_beats, from: beat}
  variability: {type: heart_variability, from: refined}
  rows: {type: merge, from: [person, breath.pauses, variability]}
  event: {type: list_events, from: rows}

  table: {type: write_table, from: rows, path: $output}
  event_table: {type: write_table, from: event, path: $events, skip_blank: true}
  breath_table: {type: write_table, from: breath, path: $breaths, skip_blank: true}
  beat_table: {type: write_table, from: refined, path: $beats, skip_blank: true}
  edf_file: {type: write_edf, from: [person.chest, rows], path: $edf}

  # The rest is for the window.
  readouts: {type: readouts, from: rows, columns: [pause_s, rmssd_ms], title: Vital signs}
  trend: {type: rate_trend, from: rows, title: Rates}
  chest_trace: {type: event_scope, from: [person.chest, breath], title: Chest and breaths}
  beat_trace: {type: event_scope, from: [heartbeat_band, beat], span_s: 12, title: Heartbeat and beats}
  #include one-person-scopes
