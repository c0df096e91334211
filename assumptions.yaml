# Edit a value and run `ebsp reproduce` again. docs/data.md gives the reason for each one.

# The paper's Table 1.
scenarios:
  spring:
    kwh_per_km: 0.8
    battery_kwh: 140
  summer:
    kwh_per_km: 1.08
    battery_kwh: 140
  winter:
    kwh_per_km: 1.08
    battery_kwh: 105

# The paper gives the number of plugs at each site.
depot_charger_plugs: 2
centre_charger_plugs: 1

# The paper gives none of what follows: these are our assumptions.
power_kw: 79.8 # of each plug, which is 1.33 kWh a minute
reserve_kwh: 0
depot_charger_stop: 112 # Kvačalova, the trolleybus depot
centre_charger_stop: 25 # Hurbanova; the other candidate is 42, the railway station
deadhead_km: middle # low, middle or high, in the range of distances that the data allow
