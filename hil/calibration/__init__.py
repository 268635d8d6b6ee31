"""Fits a profile to an aircraft's own landings, as Minima's navigation saw them."""
