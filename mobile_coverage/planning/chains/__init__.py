"""What holds for any Markov chain over the PoIs, whichever planner made it."""
