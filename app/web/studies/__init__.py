"""A study from the pages: choosing a question, entering a problem, and seeing it again."""
