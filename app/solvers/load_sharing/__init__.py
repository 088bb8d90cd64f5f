"""One control limit for components that share a load, under a floor on reliability.

The system is groups in series, and a group of `n` components runs while `required` of them work.
With `j` failed, each survivor fails at its own rate `h(age) * exp(log_risk[state])` times

    stress[j] = (load / (n - j)) ^ load_exponent

A component's state moves once a stage, by a matrix that the highest state among the others in its
group may choose. At each inspection, every component whose rate at `stress[0]` is above the limit
is replaced. The cost is that of replacements, of downtime, and of minimal repairs.

A *node* is every component's age and state at a stage's start, after replacements. Its
reliability is the chance of running to the stage's end with no repair. A stage's reliability is
the mean or the least over its nodes, and a plan's is that of its weakest stage. The best limit is
the cheapest whose reliability meets the floor.

After Asadzadeh and co-authors (2024).
"""
