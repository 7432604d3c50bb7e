"""The threshold: where along an axis the invasion rate changes sign, as it does at R0 = 1.

search.py         Runs the search, and turns positions on the axis into probes.
rootfinding.py    Where should the next measurements be made, and when is it enough?
positions.py      Which positions on the axis may be measured?
neighbourhood.py  Where is the crossing likeliest, and how steep is the rate there?
interval.py       What is the crossing's 95% interval?
reinfection.py    Can the burden also last once first infections have run out?
consistency.py    Does the threshold agree with the verdicts along its axis? This is
                      asked when the dataset is assembled, by `dataset/verdicts.py`.
result.py         The result and its status.
"""
