"""What the robots of a fleet know of each other, and how they tell it."""
