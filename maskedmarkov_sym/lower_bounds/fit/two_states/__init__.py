"""The certified minimum for two hidden states. See docs/certificate.md."""
