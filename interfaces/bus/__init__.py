"""The ZeroMQ bus: inputs in, decisions out."""
