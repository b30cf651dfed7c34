"""How well the cascade can be inferred from spikes, when its form is right and when not."""
