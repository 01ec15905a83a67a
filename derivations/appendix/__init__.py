"""What the derivations share: the layout of a page, and numerical routes to confirm them by."""
