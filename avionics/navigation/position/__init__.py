"""The filters for position and height, and the belief that they give."""
