"""Radar and ADS-B reports in; one contact for each aircraft out."""
