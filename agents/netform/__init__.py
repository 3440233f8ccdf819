"""Semi network-form games."""
