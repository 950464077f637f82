"""Side-by-side benchmark of nearcut and other vector indexes. Start it with `benches/run`."""
