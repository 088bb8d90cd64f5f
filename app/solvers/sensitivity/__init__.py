"""What-if studies: one method, written once, that the registry adds to every kind with a cost.

The problem is solved afresh at each point of a grid over numeric fields of its definition. Every
point has the same options, so a sampling method draws the same random numbers at each.
"""
