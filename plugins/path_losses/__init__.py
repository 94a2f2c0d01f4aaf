"""Path loss models.

`umi` and `uma` are stated for 10 m to 5 km, with the breakpoint, and all three 3GPP models for 0.5
to 100 GHz. Outside its range a formula is still used, with a warning. Antennas have no gain.

Every model but `power_law` takes a link of under 1 m as 1 m long. A run warns when it begins with
more than about a tenth of its devices that near to a neighbour or a station.
"""
