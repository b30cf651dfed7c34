"""How an ICx cell combines tones."""
