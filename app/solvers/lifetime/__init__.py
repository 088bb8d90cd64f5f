"""What the kinds share: the lifetime, the condition chain, costs and remaining life."""
