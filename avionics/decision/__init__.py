"""The one place that chooses among options."""
