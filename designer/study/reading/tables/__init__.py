"""Catalogues, parts lists, FMEAs and lists of applications, from the tables in which engineers keep them."""
