"""Waves along a channel: its model, what its gauges saw, and what its pictures need."""
