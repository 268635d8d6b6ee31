"""Profiles from an autopilot's parameters, and profiles held against them."""
