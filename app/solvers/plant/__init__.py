"""A plant's units under their policies: what `forecast` and `work_plan` share.

A unit is inspected when its age reaches a multiple of its model's `interval`; today's inspection is
past. Its state moves then, and holds until the next. The policy replaces it as soon as its age is
at or past its state's limit or, under a threshold, at the first inspection that finds its level
there. A failure renews it at once or, with `costs.repair`, leaves it as it was.

Either sort of wear turns a unit into its *prospects*: the chances of what becomes of its present
life. Counts and prices are sums over those. All of it is plain NumPy, so decisions can call it too.
"""
