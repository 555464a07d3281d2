"""Look at an image's frequencies, or at a filter's, and measure them."""
