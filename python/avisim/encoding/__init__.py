"""What the GLM and the quadratic model share."""
