"""Aircraft, atmosphere and autopilot models, and the compiled rollout."""
