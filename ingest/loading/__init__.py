"""Validated rows to records in force: the ledger, versions and resolution."""
