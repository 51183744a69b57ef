"""Runs one flat program for many simulations side by side. No design needs a compilation of its own."""
