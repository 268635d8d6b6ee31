"""Estimates what this approach is doing, and tests the profile's model against it."""
