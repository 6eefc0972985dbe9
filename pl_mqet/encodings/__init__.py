"""``BlockEncoding``, its constructors, its algebra and the checks on its inputs."""
