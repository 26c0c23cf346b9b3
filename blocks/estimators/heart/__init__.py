"""The heart rate and single beats of `vitals`."""
