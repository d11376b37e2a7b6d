"""Writers that vary whatever a format lets vary. Each takes a random generator, and tells what its file holds."""

import base64
import json
import struct
import zlib
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1.0]])
SIDES = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
SOLIDS = [  # ways to fill the cube
    [("hexahedron", list(range(8)))],
    [("prism", [0, 1, 2, 4, 5, 6]), ("prism", [0, 2, 3, 4, 6, 7])],
    [("pyramid", [*base, 6]) for base in ([0, 1, 2, 3], [0, 4, 5, 1], [0, 3, 7, 4])],
    [("tetrahedron", [0, a, b, 6]) for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1))],
]


class Written(NamedTuple):
    data: bytes
    vertices: np.ndarray
    area: float
    point_data: dict


def pick(generator, *choices):
    return choices[generator.integers(len(choices))]


def box(generator, triangles=False, solid=False):
    """Return the shuffled vertices of a box and a few unused ones, its cells, and its area."""
    a, b, c = sides = generator.integers(1, 20, 3)
    points = np.r_[CUBE * sides + generator.integers(0, 50, 3), generator.integers(0, 99, (generator.integers(3), 3))]
    cells = []
    for side in SIDES:
        halves = [("triangle", side[:3]), ("triangle", [side[0], *side[2:]])]
        cells += halves if triangles or pick(generator, 0, 1) else [("quadrangle", side)]
    if solid:
        cells = cells[: generator.integers(4)] + pick(generator, *SOLIDS)
    order = generator.permutation(len(points))
    return points[order], [(shape, np.argsort(order)[cell]) for shape, cell in cells], 2 * (a * b + b * c + a * c)


class Out:
    """Numbers as binary in a byte order, or as text with any spacing."""

    def __init__(self, generator, order, wraps=True):
        self.generator, self.order, self.data = generator, order, b""
        self.newline = "\n" if order else pick(generator, "\n", "\r\n")
        self.gaps = [" ", " ", "\t", "  ", *[self.newline] * (wraps and pick(generator, 0, 1))]

    def line(self, *lines):
        self.data += "".join(line + self.newline for line in lines).encode()

    def put(self, kind, *values):
        if self.order:
            self.data += np.array(values, self.order + kind).tobytes()
            return
        for value in np.array(values, kind).tolist():
            word = pick(self.generator, "%r", "%.17e", "%+.17g") % value if kind[0] == "f" else str(value)
            self.data += (pick(self.generator, *self.gaps) + word).encode()

    def end(self):
        if not self.order:
            self.line("")


def ply(generator):
    vertices, cells, area = box(generator)
    old = {
        "i1": "char",
        "u1": "uchar",
        "i2": "short",
        "u2": "ushort",
        "i4": "int",
        "u4": "uint",
        "f4": "float",
        "f8": "double",
    }
    kinds, out = list(old), Out(generator, pick(generator, None, "<", ">"))

    def values(kind, count):
        if kind[0] == "f":
            return generator.normal(size=count).astype(kind)
        return generator.integers(np.iinfo(kind).min, np.iinfo(kind).max, count, endpoint=True)

    def extras(count):
        scalars = [(f"p_{kind}", None, kind, values(kind, count)) for kind in generator.permutation(kinds)[:3]]
        lists = [values("i2", size) for size in generator.permutation(count) % 4]
        return scalars + [("near", pick(generator, *kinds[:6]), "i2", lists)] * pick(generator, 0, 1)

    data, name = extras(len(vertices)), pick(generator, "vertex_indices", "vertex_index")
    corners = (name, pick(generator, *kinds[:6]), pick(generator, *kinds[:6]), [cell for _, cell in cells])
    elements = [
        ("vertex", data + [(axis, None, pick(generator, *kinds), vertices[:, k]) for k, axis in enumerate("xyz")]),
        ("face", [corners, *extras(len(cells))[pick(generator, 0, 9) :]]),
        ("material", extras(generator.integers(3))),
    ]
    form = {None: "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[out.order]
    header = ["ply", f"format {form} 1.0", "comment no end_header, and no element vertex 99999999999", "obj_info é"]
    for element, properties in (elements[k] for k in generator.permutation(3)):
        generator.shuffle(properties)
        header.append(f"element {element} {len(properties[0][3])}")
        for name, count, kind, _ in properties:
            words = [pick(generator, old[each], np.dtype(each).name) for each in (count, kind) if each]
            header.append(" ".join(["property", *["list"] * bool(count), *words, name]))
        for row in range(len(properties[0][3])):
            for _, count, kind, column in properties:
                if count:
                    out.put(count, len(column[row]))
                out.put(kind, *np.atleast_1d(column[row]))
            out.end()
    head = pick(generator, "\n", "\r\n", "\r").join([*header, "end_header", ""]).encode()
    return Written(head + out.data, vertices, area, {name: column for name, count, _, column in data if not count})


GMSH = {  # the type and the nodes, at orders 1 and 2
    "line": [(1, 2), (8, 3)],
    "triangle": [(2, 3), (9, 6)],
    "quadrangle": [(3, 4), (10, 9), (16, 8)],
    "tetrahedron": [(4, 4), (11, 10)],
    "hexahedron": [(5, 8), (12, 27), (17, 20)],
    "prism": [(6, 6), (13, 18), (18, 15)],
    "pyramid": [(7, 5), (14, 14), (19, 13)],
}


def gmsh(generator):
    vertices, cells, area = box(generator, solid=pick(generator, 0, 1))
    version, out = pick(generator, "2.2", "4", "4.1"), Out(generator, pick(generator, None, "<", ">"), wraps=False)
    size = pick(generator, "u8", "u4") if version == "4.1" else "u8"
    tag = size if version == "4.1" else "i4"
    tags = 1 + generator.choice(pick(generator, len(vertices), 10**9), len(vertices), replace=False)
    cells += [("line", [0, 1]), *cells[-2:] * (version == "2.2")]  # version 2 repeats a cell for each physical group

    def close(name):
        out.line(*[""] * bool(out.order), f"$End{name}")

    def record(*parts):
        for kind, *values in parts:
            out.put(kind, *values)
        out.end()

    def head(name, blocks, count):
        out.line(f"${name}", *[str(count)] * (version == "2.2"))
        if version != "2.2":
            record((size, blocks, count, *[1, 10**9] * (version == "4.1")))

    def block(dimension, kind, count):
        record(("i4", *((dimension, 7) if version == "4.1" else (7, dimension)), kind), (size, count))

    out.line("$MeshFormat", f"{version} {int(bool(out.order))} {size[1]}")
    if out.order:
        out.put("i4", 1)
    close("MeshFormat")
    out.line("$Comments", "$Nodes", "$EndComments", "$PhysicalNames", "1", '2 7 "a wall"', "$EndPhysicalNames")
    groups = np.split(np.arange(len(vertices)), np.sort(generator.integers(0, 9, 2)))
    name = pick(generator, "Nodes", "ParametricNodes") if version == "2.2" else "Nodes"
    head(name, len(groups), len(vertices))
    for rows in groups:
        dimension, is_parametric = generator.integers(4), pick(generator, 0, 1)
        more = [("f8", *[0.5] * dimension * is_parametric)]
        if version == "2.2":
            more = [("i4", dimension, 7), ("f8", *[0.5] * (dimension % 3))] * (name != "Nodes")
        else:
            block(dimension, is_parametric, len(rows))
        if version == "4.1":
            record((tag, *tags[rows]))
        for row in rows:
            record(*[(tag, tags[row])] * (version != "4.1"), ("f8", *vertices[row]), *more)
    close(name)
    by_shape = {shape: [cell for each, cell in cells if each == shape] for shape, _ in cells}
    head("Elements", len(by_shape), len(cells))
    for shape, members in by_shape.items():
        (kind, nodes), physical = pick(generator, *GMSH[shape]), [7] * generator.integers(5)
        if version != "2.2":
            block(2, kind, len(members))
        elif out.order:
            record(("i4", kind, len(members), len(physical)))
        for cell in members:
            described = [] if version != "2.2" else physical if out.order else [kind, len(physical), *physical]
            record((tag, 5, *described, *tags[cell], *generator.choice(tags, nodes - len(cell))))
    close("Elements")
    data = {"a b": generator.normal(size=len(tags)), "flow": generator.normal(size=(len(tags), 3))}
    for name, values in data.items():
        missing, *parts = np.split(generator.permutation(len(tags)), [generator.integers(2), 4])
        values[missing] = np.nan
        for partition, rows in enumerate(parts):
            integers = map(str, [4, 0, values[0].size, len(rows), partition])
            out.line("$NodeData", "2", f'"{name}"', '"scheme"', "1", "0.5", *integers)
            kind = pick(generator, "i4", tag)
            for row in rows:
                record((kind, tags[row]), ("f8", *np.ravel(values[row])))
            close("NodeData")
    data |= {} if (np.diff(tags, prepend=0) == 1).all() else {"node_id": tags}
    return Written(out.data, vertices, area, data)


MEDIT = {
    "triangle": [("Triangles", 6, 3), ("TrianglesP2", 24, 6)],
    "quadrangle": [("Quadrilaterals", 7, 4), ("QuadrilateralsQ2", 27, 9)],
    "tetrahedron": [("Tetrahedra", 8, 4), ("TetrahedraP2", 30, 10)],
    "hexahedron": [("Hexahedra", 10, 8)],
    "prism": [("Prisms", 9, 6)],
    "pyramid": [("Pyramids", 49, 5)],
}


def medit(generator):
    vertices, cells, area = box(generator, solid=pick(generator, 0, 1))
    version, out = generator.integers(1, 5), Out(generator, pick(generator, None, "<", ">"))
    integer, real, place = "i8" if version == 4 else "i4", "f4" if version == 1 else "f8", "i8" if version > 2 else "i4"
    sections = [("Vertices", 4, [[(real, *vertex), (integer, -3)] for vertex in vertices])]
    sections += [("Ridges", 14, [[(integer, 1)]]), ("Normals", 60, [[(real, 0, 1e-9, 1)]]), ("Edges", 5, [])]
    for shape in dict(cells):
        keyword, code, nodes = pick(generator, *MEDIT[shape])
        rows = [[(integer, *cell + 1, *[1] * (nodes - len(cell)), 9)] for each, cell in cells if each == shape]
        sections.append((keyword, code, rows))
    generator.shuffle(sections)
    out.data = b"" if out.order else b"# Vertices 3\n MeshVersionFormatted"
    out.put("i4", *[1] * bool(out.order), version)
    for keyword, code, rows in [("Dimension", 3, None), *sections]:
        before, out.data = out.data, b""
        out.put(*(("i4", 3) if rows is None else (integer, len(rows))))
        for kind, *values in (part for row in rows or [] for part in row):
            out.put(kind, *values)
        body, out.data = out.data, before
        if out.order:
            out.put("i4", code)
            out.put(place, len(out.data) + int(place[1]) + len(body))
        else:
            out.data += (pick(generator, " ", "\n", " # End\n\n") + keyword).encode()
        out.data += body
    out.data += np.array([54, 0, 0], out.order + "i4").tobytes() if out.order else b"\nEnd\n"
    return Written(out.data, vertices, area, {})


def off(generator):
    vertices, cells, area = box(generator)
    out = Out(generator, pick(generator, None, None, ">"))
    letters = {
        letter: count for letter, count in {"ST": 2, "C": 4, "N": 3, "w": 0, "n": 0}.items() if pick(generator, 0, 0, 1)
    }
    if letters or out.order or pick(generator, 0, 1):
        out.line("# a box", "".join(letters).replace("w", "4") + "OFF" + " BINARY" * bool(out.order))
    out.put("i4", *[3] * ("n" in letters), len(vertices), len(cells), pick(generator, 0, 12))
    out.end()
    for vertex in vertices:
        out.put("f4", *([*2 * vertex, 2] if "w" in letters else vertex), *[0.5] * sum(letters.values()))
        out.end()
    for _, cell in cells:
        out.put("i4", len(cell), *cell)
        colour = pick(generator, [], [3], [3, 0, 1], [0.5, 0.5, 0.5, 1])
        if out.order:
            out.put("i4", len(colour))
            out.put("f4", *colour)
        else:
            out.line("".join(f" {part}" for part in colour) + pick(generator, "", " # 3 0 1 2"))
    return Written(out.data, vertices, area, {})


def obj(generator):
    vertices, cells, area = box(generator)
    lines = ["v {} {} {}".format(*vertex) + pick(generator, "", " 1", " .5 .5 .5") for vertex in vertices]
    for _, cell in cells:
        form, gap = pick(generator, "%d", "%d/1", "%d//2", "%d/1/2"), pick(generator, " ", "\t", " \\\n")
        lines += [pick(generator, "vt 0 0", "vn 0 0 1", "g f", "l 1 2", "", "# f 1 2 3")]
        lines += [gap.join([" f", *(form % k for k in cell + pick(generator, 1, -len(vertices)))])]
    return Written(pick(generator, "\n", "\r\n").join(lines).encode(), vertices, area, {})


def stl(generator):
    vertices, cells, area = box(generator, triangles=True)
    corners = np.concatenate([cell for _, cell in cells])
    triangles, used = vertices[corners].reshape(-1, 3, 3), vertices[list(dict.fromkeys(corners))]
    name = pick(generator, "", "Facets", "outer loop vertex 1 2 3", "endsolid", "endloop", "pièce solid")
    if pick(generator, 0, 0, 1):
        body = b"".join(struct.pack("<12fH", 0, 0, np.nan, *triangle.ravel(), 31) for triangle in triangles)
        count = struct.pack("<I", pick(generator, 12, 12, 0))
        return Written(f"solid {name}".encode().ljust(80) + count + body, used, area, {})
    out = Out(generator, None)
    for solid in np.array_split(triangles, pick(generator, 1, 3)):
        out.line(f"solid {name}")
        for triangle in solid:
            out.line(f"facet normal {pick(generator, '0 0 1', '-1.#IND nan 0')}", " outer  loop")
            for corner in triangle:
                out.data += b" vertex"
                out.put("f8", *corner)
                out.end()
            out.line("endloop", "endfacet")
        out.line(f"endsolid {pick(generator, name, '')}")
    return Written(pick(generator, out.data, out.data.upper()), used, area, {})


class Glb:
    """Collects accessors, and packs them with a scene."""

    def __init__(self, generator):
        self.generator, self.binary, self.views, self.accessors = generator, b"", [], []

    def view(self, rows):
        offset, pad = pick(self.generator, 0, 8), pick(self.generator, 0, 4)
        data = bytes(offset) + b"".join(row.tobytes() + bytes(pad) for row in rows)
        self.views.append({"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(data)})
        self.views[-1] |= {"byteStride": rows[0].nbytes + pad} if pad else {}
        self.binary += data + bytes(-len(data) % 4)
        return {"bufferView": len(self.views) - 1, "byteOffset": offset}

    def add(self, values, kind, **more):
        rows = np.array(values, "<" + kind).reshape(len(values), -1)
        more |= {
            "componentType": {"u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}[kind],
            "count": len(rows),
        }
        if pick(self.generator, 0, 0, 1):
            indices = self.view(np.zeros((1, 1), "u1")) | {"componentType": 5121}
            more["sparse"], rows[0] = {"count": 1, "indices": indices, "values": self.view(rows[:1])}, 77
        shape = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}[rows.shape[1]]
        self.accessors.append(self.view(rows) | more | {"type": shape})
        return len(self.accessors) - 1

    def packed(self, **scene):
        buffer, chunks = {"byteLength": len(self.binary)}, [(b"BIN\0", self.binary), (b"MORE", bytes(4))]
        if pick(self.generator, 0, 0, 1):
            buffer["uri"], chunks = "data:application/gltf-buffer;base64," + base64.b64encode(self.binary).decode(), []
        tree = {"asset": {"version": "2.0"}, "buffers": [buffer], "bufferViews": self.views}
        text = json.dumps(tree | {"accessors": self.accessors} | scene).encode()
        chunks.insert(0, (b"JSON", text + b" " * (-len(text) % 4)))
        body = b"".join(struct.pack("<I", len(data)) + kind + data for kind, data in chunks)
        return b"glTF" + struct.pack("<II", 2, 12 + len(body)) + body


def glb(generator):
    vertices, cells, area = box(generator)
    out, primitives, points = Glb(generator), [], []
    for _, cell in cells:
        mode = pick(generator, 4, 5, 6)
        corners = {4: [0, 1, 2, 0, 2, 3], 5: [0, 1, 3, 2], 6: [0, 1, 2, 3]}[mode] if len(cell) == 4 else [0, 1, 2]
        is_indexed = pick(generator, 0, 1)
        points.append(own := vertices[cell if is_indexed else cell[corners]])
        attributes = {"POSITION": out.add(own, pick(generator, "f4", "i2", "u1"))}
        attributes["_HEAT"] = out.add(own[:, 0], "u1", normalized=True)
        primitives.append({"attributes": attributes} | ({} if mode == 4 else {"mode": mode}))
        if is_indexed:
            primitives[-1]["indices"] = out.add(corners, pick(generator, "u1", "u2", "u4"))
    primitives.append({"attributes": attributes, "mode": 1})
    turn, shift, stretch = Rotation.from_quat(generator.normal(size=4)), generator.normal(size=3), [2, -2, 2]
    outer, points = np.eye(4), np.concatenate(points)
    outer[:3] = np.c_[turn.inv().as_matrix()[::-1], [300, 0, 0]]
    nodes = [
        {"mesh": 0, "rotation": turn.as_quat().tolist(), "translation": shift.tolist(), "scale": stretch},
        {"matrix": outer.T.ravel().tolist(), "children": [0]},
        {"mesh": 0},
        {"mesh": 0, "translation": [9, 9, 9]},  # in another scene
    ]
    moved = (turn.apply(points * stretch) + shift) @ outer[:3, :3].T + outer[:3, 3]
    data = out.packed(
        meshes=[{"primitives": primitives}], nodes=nodes, scenes=[{"nodes": [3]}, {"nodes": [1, 2]}], scene=1
    )
    return Written(data, np.r_[moved, points], 5 * area, {"_HEAT": np.tile(points[:, 0] / 255, 2)})


def gifti_of(generator, arrays, labels=""):
    """Return the file for a list of intents, names and arrays."""
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<GIFTI Version="1.0"><LabelTable>{labels}</LabelTable>'
    for intent, name, values in arrays:
        encoding = pick(generator, "ASCII", "Base64Binary", "GZipBase64Binary")
        (order, major), (mark, endian) = (
            pick(generator, ("C", "Row"), ("F", "Column")),
            pick(generator, ("<", "Little"), (">", "Big")),
        )
        raw = values.astype(values.dtype.newbyteorder(mark)).tobytes(order)
        data = base64.encodebytes(zlib.compress(raw) if "Zip" in encoding else raw).decode()
        if encoding == "ASCII":
            data = pick(generator, " ", "\n").join(map(str, values.ravel(order).tolist()))
        sizes = " ".join(f'Dim{axis}="{size}"' for axis, size in enumerate(values.shape))
        text += (
            f'<DataArray Intent="NIFTI_INTENT_{intent}" DataType="NIFTI_TYPE_{values.dtype.name.upper()}" {sizes} '
            f'ArrayIndexingOrder="{major}MajorOrder" Dimensionality="{values.ndim}" Encoding="{encoding}" '
            f'Endian="{endian}Endian"><MetaData><MD><Name>Name</Name><Value><![CDATA[{name}]]></Value></MD></MetaData>'
            f"<Data>\n{data}</Data></DataArray>"
        )
    return f"{text}</GIFTI>".encode()


def gifti(generator):
    vertices, cells, area = box(generator, triangles=True)
    is_sparse = pick(generator, 0, 1)
    nodes = generator.permutation(len(vertices))[generator.integers(3) :] if is_sparse else np.arange(len(vertices))
    heat = np.full(len(vertices), np.nan)
    heat[nodes] = generator.integers(0, 256, len(nodes))
    arrays = [
        ("POINTSET", "", vertices.astype("f4")),
        ("TRIANGLE", "", np.array([cell for _, cell in cells], "i4")),
        ("SHAPE", "heat <é>", heat[nodes].astype(pick(generator, "u1", "i4", "f4"))),
        *[("NODE_INDEX", "", nodes.astype("i4"))] * is_sparse,
    ]
    generator.shuffle(arrays)
    return Written(gifti_of(generator, arrays), vertices, area, {"heat <é>": heat})


WRITERS = {
    "a.ply": ply,
    "a.msh": gmsh,
    "a.mesh": medit,
    "a.off": off,
    "a.obj": obj,
    "a.stl": stl,
    "a.glb": glb,
    "a.gii": gifti,
}
