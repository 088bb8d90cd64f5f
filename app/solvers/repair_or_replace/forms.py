"""From the six factors to one of the 40 policy forms."""

from app.core.fields import Output
from app.solvers.repair_or_replace.definition import RepairOrReplaceDefinition


class PolicyForm(Output):
    """Which kind of rule is best for a problem like this."""

    number: int
    """From 1 to 40, in Wang's (2008) numbering."""
    descriptor: str
    """RCL: repair if the quote is under a limit. ARL: repair if the age is under a limit. APL:
    replace preventively at an age. NRL: replace at the N-th failure. A limit may depend on the
    failure count `n`, the virtual age `v` and the time left `x`."""


# By (preventive, random quote seen, Kijima I): the forms with `n` and `x`, `n`, `x`, and neither.
_CHOICE_FORMS = {
    (True, True, True): (1, 3, 5, 9),
    (True, True, False): (2, 4, 6, 10),
    (True, False, True): (7, 11, 13, 15),
    (True, False, False): (8, 12, 14, 16),
    (False, True, True): (17, 18, 19, 22),
    (False, True, False): (17, 18, 19, 22),
    (False, False, True): (20, 23, 25, 27),
    (False, False, False): (21, 24, 26, 28),
}


def nth_failure_form() -> PolicyForm:
    """Give the form of a policy that replaces at the N-th failure."""
    return PolicyForm(number=29, descriptor="NRL")


def form_of(definition: RepairOrReplaceDefinition) -> PolicyForm:
    """Name the form of the best policy, which the definition's factors fix."""
    count, timed = definition.counts_failures, definition.horizon is not None
    preventive, quote = "preventive" in definition.actions, definition.sees_random_quote
    kijima1 = definition.is_kijima1
    column = (0 if count else 2) + (0 if timed else 1)  # In the manual's table of forms.

    def rule(name: str, by_age: bool, by_count: bool = count) -> str:
        depends_on = {"n": by_count, "v": by_age, "x": timed}
        arguments = ",".join(letter for letter, used in depends_on.items() if used)
        return f"{name}({arguments})" if arguments else name

    if "repair" not in definition.actions:
        planned = f"[replace, {rule('APL', by_age=False, by_count=False)}]"
        number, descriptor = (35 if timed else 36, planned) if preventive else (39, "replace")
    elif "replace" not in definition.actions:
        planned = f"[repair, {rule('APL', kijima1)}]"
        number, descriptor = (31 + column, planned) if preventive else (38, "repair")
    elif "age" not in definition.information:
        return PolicyForm(number=30, descriptor="RCL(n)") if quote else nth_failure_form()
    else:
        number = _CHOICE_FORMS[preventive, quote, kijima1][column]
        at_failure = rule("RCL", by_age=True) if quote else rule("ARL", kijima1)
        descriptor = f"[{at_failure}, {rule('APL', kijima1)}]" if preventive else at_failure
    return PolicyForm(number=number, descriptor=descriptor)
