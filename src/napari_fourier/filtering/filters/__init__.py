"""The textbook's filters, one module for each family."""
