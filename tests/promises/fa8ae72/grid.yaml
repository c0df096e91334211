folder: five-trips
charging: [continuous, discontinuous]
