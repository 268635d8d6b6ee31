"""Airspeed, wind and thrust."""
