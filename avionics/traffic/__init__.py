"""Tracking, well clear, integrity and guidance."""
