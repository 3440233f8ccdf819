"""Where encounters come from."""
