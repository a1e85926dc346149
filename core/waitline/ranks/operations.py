"""The operations that a rank is made of."""

# An instruction is an operation and three integers. For most, these number earlier instructions.
AGE, REMAINING = range(2)
CONSTANT, COLUMN = range(2, 4)  # the first integer is a place in the data
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, EXP, LOG = range(4, 11)
LESS, AT_MOST, EQUAL, MINIMUM, WHERE, FLOOR = range(11, 17)
COUNT, LOOKUP = range(17, 19)  # the second and third are the bounds of a table in the data
