"""Checks on the inputs, the link and the profile, and what the outputs must then admit."""
