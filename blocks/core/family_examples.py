"""A small flowgraph for each family of blocks, which the block reference shows."""

_CW = 'source: {type: file, path: "scene:cw"}'
_PHASE = f"{_CW}\ncentred: {{type: correct_iq, from: source}}\nphase: {{type: dacm, from: centred}}"
_PROFILES = """source: {type: file, path: "scene:room"}
chirps: {type: average_chirps, from: source}
fft: {type: range_fft, from: chirps}"""
_RATE = f"{_PHASE}\nbreathing: {{type: breathing_rate, from: phase}}"
_VITALS = f"{_CW}\nperson: {{type: person-vitals, from: source}}"

# What each one does, and its blocks.
EXAMPLES = {
    "sources": ("Read half a minute of a recording.", 'source: {type: file, path: "scene:cw", start_s: 10, end_s: 40}'),
    "devices": (
        "Take I and Q from an Arduino. Unlike the other examples, this one needs the device.",
        "source: {type: serial_lines, port: /dev/ttyACM0, sample_rate: 100, kind: iq}",
    ),
    "range": ("Turn raw chirps into the echo of the chest.", f"{_PROFILES}\nchest: {{type: follow_target, from: fft}}"),
    "clutter": (
        "Take the still echoes out of range profiles.",
        f"{_PROFILES}\nmoving: {{type: remove_background, from: fft}}",
    ),
    "phase": ("Turn I/Q into millimetres.", f"{_PHASE}\nchest: {{type: phase_to_displacement, from: phase}}"),
    "filters": (
        "Keep the band of breathing.",
        f"{_PHASE}\nband: {{type: iir, from: phase, low_hz: 0.1, high_hz: 0.6}}",
    ),
    "arithmetic": (
        "Give the echo's power in decibels.",
        f"{_CW}\npower: {{type: power, from: source}}\nlevel: {{type: log, from: power, base: db}}",
    ),
    "features": (
        "Split the chest's motion into bands that show the heartbeat.",
        f"{_PHASE}\nbands: {{type: beat_bands, from: phase}}",
    ),
    "detectors": ("Decide whether someone is there.", f"{_CW}\npresence: {{type: presence, from: source}}"),
    "estimators": ("Estimate the breathing rate.", _RATE),
    "events": ("Time each breath.", f"{_VITALS}\nbreaths: {{type: find_breaths, from: [person.chest, person]}}"),
    "tables": (
        "Keep two columns.",
        f"{_VITALS}\nshort: {{type: select_columns, from: person, columns: [present, heart_bpm]}}",
    ),
    "sinks": ("Write the results as CSV.", f"{_RATE}\ntable: {{type: write_table, from: breathing, path: rates.csv}}"),
    "network": (
        "Publish the phase to other programs on this computer.",
        f'{_PHASE}\nout: {{type: zmq_sink, from: phase, address: "tcp://127.0.0.1:5555"}}',
    ),
    "scopes": (
        "Show the chest's spectrum in the window.",
        f"{_PHASE}\nshown: {{type: spectrum_scope, from: phase, high_hz: 3}}",
    ),
}
