"""Each sensor's stream, checked and prepared for the filters."""
