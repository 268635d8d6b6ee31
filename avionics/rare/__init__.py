"""Rare-event estimators."""
