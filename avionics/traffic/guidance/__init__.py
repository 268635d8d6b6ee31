"""Bands, and the manoeuvre to advise."""
