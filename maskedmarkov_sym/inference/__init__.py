"""From counts of jumps to estimates, confidence limits and tests of fit."""
