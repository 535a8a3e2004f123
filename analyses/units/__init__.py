"""From anomalies, which are reports, to unit lives, which are facts about hardware.

`reports.sql` finds the reports that bear on installed units. `losses.py` joins those of one loss,
`histories.py` charges each loss to a unit, and `lives.sql` measures every unit's ages.
`open_losses.sql` lists what the records leave open.
"""
