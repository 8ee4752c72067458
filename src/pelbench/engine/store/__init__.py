"""What a run keeps: typed manifests, records and flows, and the facts that say whether they still hold."""
