"""Turns a model into a compiled kernel. The engines `events`, `lanes` and `counts` share this."""
