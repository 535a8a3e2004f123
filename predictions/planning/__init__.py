"""Test planning, after BETAL1 in AFRPL-TR-76-99."""
