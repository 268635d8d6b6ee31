"""The aircraft side's edges: links, logs, profiles, the runtime and the command line."""

DEFAULT_PROFILE = "small-plane"
