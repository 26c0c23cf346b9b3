version: 1
description: >
  The rates that a radar's own firmware computes, as a table with a row a second, such as `report` and `evaluate` take.
  It reads TI's vital signs with people tracking, and dumps of the Seeed MR60BHA2. vitalflow does not check these rates.
variables:
  input: {default: null, help: "A dump of the radar's serial port."}
  output: {default: null, help: "The table to write, .csv or .jsonl."}
  sample_rate: {default: null, help: "Frames a second, for a dump without its configuration."}
blocks:
  source: {type: file, path: $input, kind: table, sample_rate: $sample_rate}
  rates: {type: latest_rates, from: source}
  table: {type: write_table, from: rates, path: $output}

  readouts: {type: readouts, from: rates, title: The firmware's rates}
  trend: {type: rate_trend, from: rates, title: Rates}
