"""Quick estimates for thousands of settings of one design. They guide the search, and are never results."""
