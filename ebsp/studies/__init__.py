"""Studies beyond the paper: when a pause helps, our assumptions, an operator's rules, and the night."""
