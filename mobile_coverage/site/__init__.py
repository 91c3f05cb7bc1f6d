"""What is to be watched, and the trips between its places."""
