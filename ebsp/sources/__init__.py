"""Where instances come from: the Žilina files, GTFS feeds, a generator and small examples."""
