"""Working a page by the keyboard alone, and checking it with axe-core."""

from datetime import date

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

_MOST_PRESSES = 400
_WAY_TO = """(target) => {
  const folds = [...document.querySelectorAll("details:not([open])")];
  const fold = folds.find((each) => each.contains(target));
  const goal = fold ? fold.firstElementChild : target;
  const here = document.activeElement;
  if (here === goal) return fold ? "Enter" : null;
  const isAhead = here.compareDocumentPosition(goal) & Node.DOCUMENT_POSITION_FOLLOWING;
  return isAhead ? "Tab" : "Shift+Tab";
}"""


class Keyboard:
    """Reaches each control by Tab, as a person with no mouse would."""

    def __init__(self, tab):
        self.tab = tab
        tab.context.grant_permissions(["clipboard-read", "clipboard-write"])

    def control(self, name):
        return self.tab.locator(f'[name="{name}"]:not([type=hidden])')

    def reach(self, target):
        handle = target.element_handle()
        for _ in range(_MOST_PRESSES):
            if (key := handle.evaluate(_WAY_TO)) is None:
                return
            self.tab.keyboard.press(key)
        raise AssertionError(f"The keyboard cannot reach {target}.")

    def _press(self, key):
        self.tab.keyboard.press(key)
        expect(self.tab.locator("form[aria-busy]")).to_have_count(0)

    def enter(self, texts, within=""):
        """Type or choose each value, at a name or a locator. Rows are pasted, and True ticks."""
        for name, text in texts.items():
            control = self.control(within + name) if isinstance(name, str) else name
            self.reach(control)
            if text is True:
                self._press("Space")
            elif isinstance(text, list):
                cells = "".join("\t".join(map(str, row)) + "\r\n" for row in text)
                self.tab.evaluate("(cells) => navigator.clipboard.writeText(cells)", cells)
                self._press("Control+V")
            elif control.evaluate("(each) => each.tagName") == "SELECT":
                self._choose(control, text)
            elif isinstance(text, date):
                self._type_a_day(control, text)
            else:
                self.tab.keyboard.press("Control+A")
                self.tab.keyboard.insert_text(str(text))

    def _type_a_day(self, control, day):
        """Its box has three parts, so it is entered from the front."""
        while control.evaluate("(each) => each === document.activeElement"):
            self.tab.keyboard.press("Shift+Tab")
        self.reach(control)
        self.tab.keyboard.type(f"{day:%m%d%Y}")

    def _choose(self, control, value):
        for _ in range(_MOST_PRESSES):
            values = control.evaluate("(each) => [...each.options].map((option) => option.value)")
            steps = values.index(value) - values.index(control.input_value())
            if steps == 0:
                return
            self._press("ArrowDown" if steps > 0 else "ArrowUp")
        raise AssertionError(f"The keyboard cannot choose {value}.")

    def press(self, name, role="button"):
        self.reach(self.tab.get_by_role(role, name=name, exact=True, include_hidden=True).last)
        self._press("Enter")

    def go(self, name, role="button"):
        """Press what leads to another page, and wait for that."""
        with self.tab.expect_navigation():
            self.press(name, role)


def faults_of(tab):
    """What axe-core finds serious or critical, and whether the page overflows a phone."""
    violations = Axe().run(tab).response["violations"]
    found = [
        (each["id"], [node["html"][:150] for node in each["nodes"][:2]])
        for each in violations
        if each["impact"] in ("serious", "critical")
    ]
    wide = tab.viewport_size
    tab.set_viewport_size({"width": 380, "height": 700})
    if tab.evaluate("document.documentElement.scrollWidth > innerWidth"):
        found.append("wider than a phone")
    tab.set_viewport_size(wide)
    return found
