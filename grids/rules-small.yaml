# A corner of rules.yaml, for the default `ebsp reproduce`: Table 4, and one slow plug on the smallest set.

- &tables
  dataset: [DS1, DS2, DS3, DS4, DS5, DS6]
  scenario: winter
  charging: [continuous, discontinuous]
  time_limit: 4
- {<<: *tables, dataset: DS1, charger: centre, plugs: 1, power_kw: 30, reserve_kwh: [0, 30]}
