# When does a pause help? The grid of notebooks/06_pauses.ipynb in `ebsp reproduce --full`.
# The notebook shares one budget among the points, so each gets `time_limit` at most.

# The fleet with the paper's three plugs, and with only one or two at the centre.
- &fleet
  dataset: [DS1, DS2, DS3, DS4]
  scenario: winter
  charging: [continuous, discontinuous]
  power_kw: [22, 30, 37, 50, 79.8]
  reserve_kwh: [0, 30]
  time_limit: 1024
- {<<: *fleet, charger: centre, plugs: [1, 2]}

# The second objectives take longer to prove, so they get a part of those points.
- &second
  <<: *fleet
  dataset: [DS1, DS2]
  objective: [deadhead, energy, waiting, intervals]
  power_kw: [37, 50, 79.8]
- {<<: *second, charger: centre, plugs: 1}
