"""Arrays in; verdicts, thresholds and the runs that they want, out."""
