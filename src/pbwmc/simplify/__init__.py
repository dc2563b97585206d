"""From the problem as stated to independent components, and from their models back."""
