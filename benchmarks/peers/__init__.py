"""Other implementations that ours are measured beside."""
