# How much do our assumptions matter? The grid of notebooks/07_assumptions.ipynb in `ebsp reproduce --full`.
# The notebook shares one budget among the points, so each gets `time_limit` at most.

# Tables 2-4, as assumed. Each later block changes one assumption.
- &tables
  dataset: [DS1, DS2, DS3, DS4, DS5, DS6]
  scenario: [spring, summer, winter]
  charging: [continuous, discontinuous]
  time_limit: 256
- {<<: *tables, power_kw: [40, 49.8, 60, 120]}
- {<<: *tables, reserve_kwh: [10.5, 21]} # 10% and 20% of the winter battery
- {<<: *tables, centre_charger_stop: 42}
- {<<: *tables, deadhead_range: [low, high]}
