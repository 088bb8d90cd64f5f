"""The work that decisions call for, followed from the day it is raised until it is closed.

    open, acknowledged, deferred   live: a person moves freely between these
    dismissed                      by a person, who may open it again while it still applies
    done                           by the event that ends the unit; removing that event reopens it
    withdrawn                      by Wearplan, when the policy no longer calls for the work

An asset has at most one live recommendation. It keeps its id as `plan` becomes `replace`.
"""
