# The settings that notebooks/09_operating_rules.ipynb solves under each of its rules in `ebsp reproduce --full`.
# The notebook shares one budget among the points, so each gets `time_limit` at most.

# Tables 2-4.
- &tables
  dataset: [DS1, DS2, DS3, DS4, DS5, DS6]
  scenario: [spring, summer, winter]
  charging: [continuous, discontinuous]
  time_limit: 256

# Scarce charging: one slow plug, at the centre.
- <<: *tables
  dataset: [DS1, DS2, DS3]
  scenario: winter
  charger: centre
  plugs: 1
  power_kw: [30, 50]
  reserve_kwh: [0, 30]
