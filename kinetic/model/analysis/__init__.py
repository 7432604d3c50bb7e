"""What the rules say about a model before any run: what can happen, how fast, and when."""
