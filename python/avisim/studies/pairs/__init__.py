"""What the two studies that compare tonic and phasic cells by their coding share."""
