"""Colours, scales and text."""
