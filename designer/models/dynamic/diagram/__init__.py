"""From blocks and their wiring to a program for the simulation kernel."""
