"""Small published tables, laid out as their users had them.

Device-A, the cracked parts, the turbine wheels, the V7 tubes and Device-G are collected in Meeker
and Escobar (1998), Statistical Methods for Reliability Data, and come from public reprints. The
hours of wind come from a public question about another fitter.
"""


def _csv(header: str, rows: str) -> str:
    return "\n".join([header, *rows.split()]) + "\n"


DEVICE_A = _csv(
    "Number in Group,State,Time,kelvin",
    "30,S,5000,283.15 90,S,5000,313.15 11,S,5000,333.15 1,S,5000,353.15 1,F,1298,313.15 "
    "1,F,1390,313.15 1,F,3187,313.15 1,F,3241,313.15 1,F,3261,313.15 1,F,3313,313.15 "
    "1,F,4501,313.15 1,F,4568,313.15 1,F,4841,313.15 1,F,4982,313.15 1,F,581,333.15 "
    "1,F,925,333.15 1,F,1432,333.15 1,F,1586,333.15 1,F,2452,333.15 1,F,2734,333.15 "
    "1,F,2772,333.15 1,F,4106,333.15 1,F,4674,333.15 1,F,283,353.15 1,F,361,353.15 "
    "1,F,515,353.15 1,F,638,353.15 1,F,854,353.15 1,F,1024,353.15 1,F,1030,353.15 "
    "1,F,1045,353.15 1,F,1767,353.15 1,F,1777,353.15 1,F,1856,353.15 1,F,1951,353.15 "
    "1,F,1964,353.15 1,F,2884,353.15",
)
CRACKS = _csv(
    "Number in State,Last Inspected,State F or S,State End Time",
    "5,0,F,186 16,186,F,606 12,606,F,902 18,902,F,1077 18,1077,F,1209 2,1209,F,1377 "
    "6,1377,F,1592 17,1592,F,1932 73,1932,S,1932",
)
TURBINE = _csv(
    "hours,event,count",
    "4,Right,39 10,Left,4 10,Right,49 14,Left,2 14,Right,31 18,Left,7 18,Right,66 22,Left,5 "
    "22,Right,25 26,Left,9 26,Right,30 30,Left,9 30,Right,33 34,Left,6 34,Right,7 38,Left,22 "
    "38,Right,12 42,Left,21 42,Right,19 46,Left,21 46,Right,15",
)
V7_TUBE = _csv(
    "lower,upper,event,count",
    "25,25,Left,109 25,50,Interval,42 50,75,Interval,17 75,100,Interval,7 100,100,Right,13",
)
DEVICE_G = _csv(
    "kilocycles,mode",
    "275,Wearout 13,Surge 147,Wearout 23,Surge 181,Wearout 30,Surge 65,Surge 10,Surge "
    "300,Suspended 173,Surge 106,Surge 300,Suspended 300,Suspended 212,Wearout 300,Suspended "
    "300,Suspended 300,Suspended 2,Surge 261,Surge 293,Wearout 88,Surge 247,Surge 28,Surge "
    "143,Surge 300,Suspended 23,Surge 300,Suspended 80,Surge 245,Wearout 266,Wearout",
)
WIND_HOURS = _csv(
    "speed,hours",
    "0.25,42 1.0,444 2.0,871 3.0,1130 4.0,1119 5.0,934 6.0,703 7.0,490 8.0,351 9.0,219 10.0,143 "
    "11.0,52 12.0,13 13.0,15 14.0,6 15.0,6 16.0,4 17.0,3 18.0,4 20.0,2",
)
