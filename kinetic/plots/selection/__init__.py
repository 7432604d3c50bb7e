"""What a figure shows of a dataset."""
