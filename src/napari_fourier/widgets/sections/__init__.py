"""The parts of a panel that each do one thing for the user."""
