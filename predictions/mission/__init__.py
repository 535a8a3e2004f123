"""The mission model of RADC-TR-85-229."""
