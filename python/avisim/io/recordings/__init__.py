"""Recorded spikes, in the formats and folders that labs keep them in."""
