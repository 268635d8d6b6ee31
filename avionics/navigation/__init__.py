"""The own-ship filter, its fault monitors, and wind and thrust estimates."""
