"""Joins a search, its results folder and its report."""
