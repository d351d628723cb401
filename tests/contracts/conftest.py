from operating import midp, parameters  # noqa: F401
