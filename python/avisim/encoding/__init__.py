"""What the models that predict spikes from sound share."""
