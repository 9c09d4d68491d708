"""The binary files of research loggers, decoded a block at a time.

actfast reads these formats too, and the tests compare with it. It is not used here because it
holds a whole file in memory, finds no samples in a .gt3x file from a GT9X Link, and spaces an
Axivity's samples at the nominal rate, which leaves a jump in time after every block.
"""
