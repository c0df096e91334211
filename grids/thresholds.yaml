# The fleets for which notebooks/07_assumptions.ipynb finds the largest reserve and the lowest charging power.
dataset: [DS5, DS6]
scenario: winter
charging: [continuous, discontinuous]
time_limit: 60
