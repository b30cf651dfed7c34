"""Which simpler model describes an ICx cell."""
