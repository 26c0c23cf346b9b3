  input: {default: "scene:room", help: "A recording, or scene:NAME for the simulator."}
  output: {default: null, help: "The table to write, .csv or .jsonl."}
  carrier_hz: {default: null, help: "The radar's frequency, for a file that does not say. Rates do not need it."}
  sample_rate: {default: null, help: "Samples or frames a second, for a file that does not say."}
  min_range_m: {default: 0.2, help: "Nearest distance searched, beyond the antenna's leakage."}
  max_range_m: {default: null, help: "Farthest distance searched."}
  min_confidence: {default: 0.7, help: "A rate is blank below this confidence. Higher gives fewer, better answers."}
