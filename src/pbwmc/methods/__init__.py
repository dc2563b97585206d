"""Ways to count a component, and the choice among them."""
