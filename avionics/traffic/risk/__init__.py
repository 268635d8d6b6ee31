"""What intruders may do, and the probability that they come too close."""
