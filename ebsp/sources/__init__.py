"""Where instances come from: the Žilina files, a public benchmark, a generator and small examples."""
