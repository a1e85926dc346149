"""How time moves: the event loop, the station that schedulers act through, and the records.

Apart from constructors, the code here keeps to the subset that `waitline.native` compiles, and
it never mixes a float constant into a time. So one source runs on fractions, on Python floats
and as machine code. Jobs are numbered from 0 in order of arrival.
"""
