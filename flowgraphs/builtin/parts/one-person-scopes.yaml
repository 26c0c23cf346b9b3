  heartbeat_band: {type: select, from: person.pulse, axis: band, index: 0}
  chest_spectrum: {type: spectrum_scope, from: person.chest, low_hz: 0.1, high_hz: 3, title: Chest spectrum}
  presence_trace: {type: time_scope, from: person, columns: [presence_probability], span_s: 120, title: Presence}
  range_map: {type: range_time_map, from: near, when: profile, title: Movement by range}
  iq_plot: {type: iq_plot, from: target, when: iq, title: I/Q}
