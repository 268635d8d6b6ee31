"""Alert levels, with integrity and continuity."""
