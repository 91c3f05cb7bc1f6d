"""The Markov planner, and the figures of its plans."""
