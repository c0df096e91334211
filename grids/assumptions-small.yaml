# A corner of assumptions.yaml, for the default `ebsp reproduce`: the two hardest rows of Table 4.

- &tables
  dataset: [DS5, DS6]
  scenario: winter
  charging: [continuous, discontinuous]
  time_limit: 5
- {<<: *tables, power_kw: 60}
- {<<: *tables, reserve_kwh: 21}
- {<<: *tables, centre_charger_stop: 42}
- {<<: *tables, deadhead_range: [low, high]}
