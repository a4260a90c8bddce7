"""Weighted life cycles of a model of time: for rare failures, and given evidence."""
