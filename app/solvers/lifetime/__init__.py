"""What the kinds share: the baseline hazard, the condition chain, costs and remaining life."""
