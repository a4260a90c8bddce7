"""Importance sampling: proposals, their adaptation, and the weighted estimate."""
