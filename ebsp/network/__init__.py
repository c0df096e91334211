"""The instance as an engine sees it: arrays, slots, rules, objectives and duties."""
