"""Images and recipes on disk. Import from the modules, so that only what is used gets loaded."""
