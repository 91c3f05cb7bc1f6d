"""Markov chains over the PoIs."""
