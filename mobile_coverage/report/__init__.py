"""Figures for people: labels, plots and the HTML report."""
