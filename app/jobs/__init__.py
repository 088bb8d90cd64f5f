"""Jobs: accepting, running, recovering and reading them."""
