"""Decides where a mobile sensor goes next and how long it stays."""
