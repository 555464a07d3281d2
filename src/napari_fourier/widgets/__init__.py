"""The panels. They are thin: no maths, and no layer bookkeeping."""
