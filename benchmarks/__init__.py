"""Measurements of speed, memory and accuracy. `make bench` runs those of speed and memory."""
