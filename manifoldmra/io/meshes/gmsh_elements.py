"""Gmsh's element types: for each shape, the type numbers and how many nodes each has."""

# fmt: off
TYPES = {
    "point": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    "triangle": {
        2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28, 43: 36, 44: 45, 45: 55, 46: 66,
        52: 18, 53: 21, 54: 24, 55: 27, 56: 30,
    },
    "quadrangle": {
        3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20, 47: 49, 48: 64, 49: 81, 50: 100, 51: 121,
        57: 24, 58: 28, 59: 32, 60: 36, 61: 40,
    },
    "tetrahedron": {
        4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 71: 84, 72: 120, 73: 165, 74: 220, 75: 286, 137: 16,
    },
    "hexahedron": {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 95: 343, 96: 512, 97: 729, 98: 1000, 99: 32},
    "prism": {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 106: 126, 107: 196, 108: 288, 109: 405, 110: 550},
    "pyramid": {7: 5, 14: 14, 19: 13, 118: 30, 119: 55},
}
# fmt: on
SHAPES = {number: shape for shape, types in TYPES.items() for number in types}
NODES = {number: nodes for types in TYPES.values() for number, nodes in types.items()}
