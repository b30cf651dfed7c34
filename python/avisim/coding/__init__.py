"""What spikes encode: rates, information, reliability and decoding."""
