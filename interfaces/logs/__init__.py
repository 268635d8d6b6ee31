"""Flight logs as streams of inputs."""
