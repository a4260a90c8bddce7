"""Kinematic analysis: whether a frame is a structure or a mechanism."""
