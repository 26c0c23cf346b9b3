"""The block types that no plug-in can replace.

These are the types of the first release, and the list never grows. A built-in block that was added later gives way to
a plug-in of the same name, because a user may have chosen that name first.
"""

_NAMES = """
acconeer add arctangent array_source auto_gain autocorrelation autocorrelation_peak average_bins average_chirps
band_power band_ratio beat_bands breathing_rate cfar combine_receivers conjugate correct_iq dacm dca1000 decimate
departure detrend difference divide dual_threshold empty_room_threshold extract_person file find_breaths
find_multipath fir follow_target frame_difference gain gate_events gate_rates grade_rate heat_map hold_rows iir imag
iq_plot join_people linear_demodulation list_events log magnitude match_beats memory_sink merge motion motion_map
moving_average mqtt multiply music null_sink offset one_channel one_receiver peak_rate phase_to_displacement power
presence range_energy range_fft range_gate range_profile range_time_map rate_trend readouts real record reduce
remove_background remove_mean repair_slips resample riemann_integral row_clock savitzky_golay select select_columns
select_range serial_lines simulator skip_absent sound_card spectral_peak spectrum spectrum_scope split_iq subtract
svm_presence take_column terminal threshold ti_uart time_scope track_people track_rate unwrap vme waterfall
while_present window write_table zmq_sink zmq_source
"""
RESERVED_TYPES = frozenset(_NAMES.split())
