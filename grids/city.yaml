# The larger sets, on which notebooks/09_operating_rules.ipynb sets the paper's events against any minute
# in `ebsp reproduce --full`.
dataset: [DS7, DS8, DS9, DS10]
scenario: winter
charging: [continuous, discontinuous]
time_limit: 1024
