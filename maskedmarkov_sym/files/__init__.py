"""Reading and writing: streams, model files and recordings."""
