"""What the records say of each unit: its stay, its age and its inspections."""
