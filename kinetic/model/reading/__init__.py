"""The sections of a model file. A bad part is reported and stood in for, so reading goes on."""
