"""Controls that are built from the declarations of steps."""
