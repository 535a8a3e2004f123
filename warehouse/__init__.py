"""Schema, migrations, snapshots, read-only connections and stored releases."""
