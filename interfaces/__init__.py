"""The aircraft side's edges: links, logs, profiles, the runtime and the command line."""
