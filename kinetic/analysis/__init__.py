"""Arrays in, verdicts and figures out."""
