"""What each cell's spikes encode."""
