"""What is drawn over the spectrum or the image, and takes the mouse there."""
