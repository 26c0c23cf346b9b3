"""What works on finished runs: evaluation, the report, training and batches."""
