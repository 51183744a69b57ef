"""What is known of a search and how it is stored: the ledger, the front, and the results folder."""
