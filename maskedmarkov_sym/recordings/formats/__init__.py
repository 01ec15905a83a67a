"""One reader for each kind of recording, and the writer of simulated ones."""
