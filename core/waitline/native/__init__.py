"""Compiles a graph of plain Python objects. `build` is the way in.

numba's own classes and arrays are reference counted, and in a loop of small methods the counting
costs more than the work. So each object is copied into a flat block of 8-byte words and passed as
a bare pointer, and its class's methods are compiled against that layout. Python keeps the memory
alive for as long as the compiled code runs.
"""
