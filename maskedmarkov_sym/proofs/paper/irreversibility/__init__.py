"""Section 3.2: the irreversibility of the record, and the jump probabilities."""
