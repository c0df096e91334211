# A corner of pauses.yaml, for the default `ebsp reproduce`: one plug at the centre, on the smallest set.

- &fleet
  dataset: DS1
  scenario: winter
  charging: [continuous, discontinuous]
  charger: centre
  plugs: 1
  power_kw: [30, 50]
  reserve_kwh: [0, 30]
  time_limit: 5
- {<<: *fleet, objective: [deadhead, energy, waiting, intervals], power_kw: 50}
