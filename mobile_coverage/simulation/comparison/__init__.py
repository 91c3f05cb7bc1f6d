"""Ranking every planner and policy on one site."""
