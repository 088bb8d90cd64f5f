"""Forms made from the models that the API takes, with each fault put at its field.

| file | job |
| --- | --- |
| `fields.py`, `rows.py` | controls: from a body to what is shown, and back |
| `typed.py` | reading numbers, dates and lists as people type them |
| `building.py`, `hints.py` | choosing a control for each type, and its label, help and unit |
| `sheets.py` | laying lists out as tables, and adding, removing and pasting rows |
| `faults.py` | putting each fault at its control |
"""

from app.web.forms.building import group_of
from app.web.forms.faults import place_faults
from app.web.forms.fields import FormField
from app.web.forms.sheets import sheets_of

__all__ = ["FormField", "group_of", "place_faults", "sheets_of"]
