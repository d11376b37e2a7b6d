"""Writers for the formats of solvers and CAD, in the manner of `mesh_writers`."""

import base64
import io
import json
import struct
import zipfile

import mesh_writers
import numpy as np
from mesh_writers import Written, box, glb, pick
from scipy.spatial.transform import Rotation

NASTRAN = {
    "triangle": [("CTRIA3", 3), ("CTRIA6", 6), ("CTRIAR", 3)],
    "quadrangle": [("CQUAD4", 4), ("CQUAD8", 8), ("CSHEAR", 4)],
    "tetrahedron": [("CTETRA", 4), ("CTETRA", 10)],
    "hexahedron": [("CHEXA", 8), ("CHEXA", 20)],
    "prism": [("CPENTA", 6), ("CPENTA", 15)],
    "pyramid": [("CPYRAM", 5), ("CPYRA", 13)],
}
ABAQUS = {
    "triangle": [("S3", 3), ("S3RS", 3), ("STRI65", 6), ("CPS6M", 6), ("R3D3", 3), ("DC2D3", 3)],
    "quadrangle": [("S4R", 4), ("S8R5", 8), ("M3D9R", 9), ("CPE4H", 4), ("CAX8R", 8), ("SFM3D4R", 4)],
    "tetrahedron": [("C3D4", 4), ("C3D10MH", 10), ("DC3D10", 10)],
    "hexahedron": [("C3D8I", 8), ("C3D20R", 20), ("SC8R", 8), ("C3D27", 21), ("COH3D8P", 12)],
    "prism": [("C3D6", 6), ("C3D15", 15), ("C3D15V", 18), ("SC6R", 6)],
    "pyramid": [("C3D5", 5)],
}
CARP = {"triangle": "Tr", "quadrangle": "Qd", "tetrahedron": "Tt", "hexahedron": "Hx", "prism": "Pr", "pyramid": "Py"}
CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
PRODUCTION = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06"


def numbered(generator, count):
    return 1 + generator.choice(pick(generator, count, 10**7), count, replace=False)


def card(generator, name, *values):
    """Return the lines of a card. Floats that need all their digits go in free fields."""
    is_exact = all(not isinstance(value, float) or value.is_integer() for value in values)
    is_free, count = pick(generator, 0, 1) or not is_exact, pick(generator, 8, 8, 4)

    def word(value):
        if not isinstance(value, float):
            return str(value)
        if not value.is_integer():
            return repr(float(value))
        forms = f"{value:.0f}.", f"{value:.0f}0.-1", f"{value / 10}+1", f"{value:.0f}.D0", f"{value / 100}E+2"
        return pick(generator, *forms) if value else pick(generator, "", "0.", ".0")

    words, head, lines = [*map(word, values)], pick(generator, name, name.lower()) + "*" * (count == 4), []
    for start in range(0, len(words), count):
        row, is_last = words[start : start + count], start + count >= len(words)
        mark = "" if is_last or pick(generator, 0, 1) else f"{'*' if count == 4 else '+'}M{start}"
        if is_free:
            lines.append(pick(generator, ",", ", ").join([head, *row, *[mark] * bool(mark)]))
        elif count == 8 and not mark and max(map(len, row)) < 8 and pick(generator, 0, 0, 1):
            lines.append("\t".join([head, *row]))
        else:
            fields = [pick(generator, str.ljust, str.rjust)(each, 64 // count) for each in row]
            lines.append((head.ljust(8) + "".join(fields).ljust(64) + mark).rstrip())
        lines[-1] += pick(generator, "", "", "$ GRID,1", "\n$ a, b")
        head = mark or ("*" if count == 4 else pick(generator, "+", "" if any(words[start + count :][:8]) else "+"))
    return "\n".join(lines)


def nastran(generator):
    vertices, cells, area = box(generator, solid=pick(generator, 0, 1))
    tags, turn, origin = numbered(generator, len(vertices)), Rotation.from_quat(generator.normal(size=4)), [3, -4, 5]
    points = (turn.apply([[0, 0, 0], [0, 0, 2], [3, 0, 1]]) + origin - [7, 0, 0]).ravel()
    default, grids = pick(generator, 0, 0, 5), []
    others = [card(generator, f"CORD2{kind}", number, 9, *points) for number, kind in enumerate("RCS", 4)]
    others += [card(generator, "CORD2R", 9, "", 7.0, 0.0, 0.0, 7.0, 0.0, 1.0, 8.0, 0.0, 0.0)]
    others += [card(generator, "GRDSET", "", default)] * bool(default)
    others += [card(generator, "RBE2", 1, 2, 123, *range(1, 12)), card(generator, "CBAR", 1, 1, 98, 99)]
    for tag, vertex in zip(tags, vertices, strict=True):
        x, y, z = local = turn.inv().apply(vertex - origin)
        radius, angle, system = np.hypot(x, y), np.degrees(np.arctan2(y, x)), pick(generator, 0, 0, 0, 4, 5, 6)
        spherical = np.hypot(radius, z), np.degrees(np.arctan2(radius, z)), angle
        given = {0: vertex, 4: local, 5: (radius, angle, z), 6: spherical}[system]
        grids.append(card(generator, "GRID", tag, "" if system == default else system, *given))
    for number, (shape, cell) in enumerate(cells, 1):
        name, nodes = pick(generator, *NASTRAN[shape])
        middles = [pick(generator, "", tags[0]) for _ in range(nodes - len(cell))]
        others.append(card(generator, name, number, pick(generator, "", 1), *tags[cell], *middles))
    for other in others:
        grids.insert(generator.integers(len(grids) + 1), other)
    frame = pick(generator, "%s", "SOL 101\nCEND\nINCLUDE '/gone'\nSET 1 = 1,2\nbegin bulk\n%s\nENDDATA 1a\nGRID,x")
    text = (frame % "\n".join(grids)).replace("\n", pick(generator, "\n", "\r\n"))
    return Written(text.encode(), vertices, area, {"node_id": tags})


def abaqus(generator):
    vertices, cells, area = box(generator, solid=pick(generator, 0, 1))
    tags, shift = numbered(generator, len(vertices)), pick(generator, 0, 5)

    def row(values):
        return pick(generator, ",", ", ", " ,\t").join(map(str, values))

    mesh = [
        *[f"*System\n{shift}., 0., 0."] * bool(shift),
        pick(generator, "*Node", "*NODE,\n NSET=all", "* node, nset=a,"),
    ]
    for tag, vertex in zip(tags, vertices - [shift, 0, 0], strict=True):
        words = [pick(generator, f"{x}", f"{x / 10}D1", f"{x:e}") if x else pick(generator, "", "0") for x in vertex]
        mesh += [row([tag, *words, *pick(generator, [], [0, 0, 1])]), *pick(generator, [], [], ["** *Node", ""])]
    for number, (shape, cell) in enumerate(cells, 1):
        (kind, nodes), width = pick(generator, *ABAQUS[shape]), pick(generator, 4, 16)
        values = [number, *tags[cell], *generator.choice(tags, nodes - len(cell))]
        mesh.append(pick(generator, f"*Element, type={kind}", f'*ELEMENT,ELSET="a, type=b", TYPE = {kind.lower()}'))
        mesh.append(",\n".join(row(values[start : start + width]) for start in range(0, len(values), width)))
    mesh += ["*Element, type=B31\n99, 1, 2", "*Nset, nset=b, generate\n1, 4, 1", "*System"]
    lines, data, copies = mesh, {"node_id": tags}, [vertices]
    if count := generator.integers(3):
        is_independent, copies = pick(generator, 0, 1), []
        lines = ['*Part, name="A box"', *mesh * (not is_independent), "*End Part"]
        lines += ["*Part, name=unused\n*Node\n1, 0, 0\n*End Part", "*Assembly, name=all"]
        for number in range(count):
            move, start, axis = generator.normal([[500 * number], [0], [0]], size=(3, 3))
            angle, given = generator.uniform(-180, 180), pick(generator, 1, 2) if number else generator.integers(3)
            placing = [row(move), row([*start, *start + axis, angle])][:given]
            lines += [f'*Instance, name=Box-{number}, part="a BOX"', *placing, *mesh * is_independent, "*End Instance"]
            turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * angle * (given == 2), degrees=True)
            copies.append(turn.apply(vertices + move * bool(given) - start) + start)
        lines += ["*Node\n1, 7., 8.", "*End Assembly"]
        copies.append([[7, 8, 0]])
        names = [f"Box-{number}" for number in range(count) for _ in tags]
        data = {"node_id": np.r_[np.tile(tags, count), 1], "instance": [*names, ""]}
    lines = ["*Heading\n A box, 1", *lines, "*Step\n*Node Output\nU\n*Include, input=gone\n*End Step"]
    text = "\n".join(lines).replace("\n", pick(generator, "\n", "\r\n"))
    return Written(text.encode(), np.concatenate(copies), area * max(count, 1), data)


def carp(generator):
    """Return the `.elem` file, and the `.pts` file for it."""
    vertices, cells, area = box(generator, solid=pick(generator, 0, 1))
    lines, newline = [str(len(cells) + 1), "Ln 0 1 3"], pick(generator, "\n", "\r\n", " \n\n")
    for shape, cell in cells:
        if shape in ("prism", "hexahedron") and pick(generator, 0, 1):
            cell = [*cell[: len(cell) // 2 + 1], *cell[: len(cell) // 2 : -1]]
        lines.append(pick(generator, " ", "\t").join([CARP[shape], *map(str, cell), *pick(generator, [], ["7"])]))
    points = [str(len(vertices)), *("{:e} {} {:g}".format(*vertex) for vertex in vertices)]
    return Written(newline.join(lines).encode(), vertices, area, {}), newline.join(points).encode()


def model(resources, build="", more=""):
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<model xmlns="{CORE}" xmlns:q="{PRODUCTION}" {more}>'
    return f"{head}<resources>{resources}</resources><build>{build}</build></model>"


def package(parts, method=zipfile.ZIP_STORED):
    """Return an archive whose first part is the root model."""
    kind, packed = "http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel", io.BytesIO()
    links = f'<Relationships><Relationship Type="{kind}" Target="/{next(iter(parts))}"/></Relationships>'
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in (parts | {"_rels/.rels": links}).items():
            archive.writestr(zipfile.ZipInfo(name), text, method)
    return packed.getvalue()


def three_mf(generator):
    vertices, cells, area = box(generator, triangles=True)
    is_apart, inner, outer = pick(generator, 0, 1), *Rotation.from_quat(generator.normal(size=(2, 4))).as_matrix()
    outer, scale = outer * pick(generator, 2, -2), pick(generator, 1, 10) if is_apart else 1
    mesh = "".join(f'<vertex z="{z:e}" x="{x}" y="{y:g}"/>' for x, y, z in vertices / scale)
    triangles = "".join('<triangle v1="{}" v2="{}" v3="{}" pid="1"/>\n'.format(*cell) for _, cell in cells)
    mesh = f'<object id="4"><mesh><vertices>{mesh}</vertices><triangles>{triangles}</triangles></mesh></object>'
    path = ' q:path="/3d/A%20box.model"' * is_apart
    first, second = (" ".join(map(str, [*matrix.ravel(), 300, 1, 2])) for matrix in (inner, outer))
    group = f'<component objectid="4"{path} transform="{first}"/><q:vertex x="1" y="1" z="1"/>'
    resources = (
        mesh.replace('"4"', '"9"' if is_apart else '"4"') + f'<object id="5"><components>{group}</components></object>'
    )
    build = f'<item objectid="5" transform="{second}"/><item objectid="4"{path}/>'
    parts = {pick(generator, "3D/3dmodel.model", "b.model"): model(resources, build, 'requiredextensions="q"')}
    parts["3D/a box.model"] = model(mesh, '<item objectid="4"/>', 'unit="centimeter"' * (scale == 10))
    moved = (vertices @ inner + [300, 1, 2]) @ outer + [300, 1, 2]
    return Written(package(parts, pick(generator, 0, zipfile.ZIP_DEFLATED)), np.r_[moved, vertices], 5 * area, {})


def gltf(generator):
    written = glb(generator)
    end = 20 + struct.unpack_from("<I", written.data, 12)[0]
    tree = json.loads(written.data[20:end])
    binary = written.data[end + 8 :][: tree["buffers"][0]["byteLength"]]
    tree["buffers"][0].setdefault("uri", "data:application/octet-stream;base64," + base64.b64encode(binary).decode())
    return written._replace(data=json.dumps(tree).encode(pick(generator, "utf-8", "utf-8-sig")))


WRITERS = mesh_writers.WRITERS | {"a.bdf": nastran, "a.inp": abaqus, "a.3mf": three_mf, "a.gltf": gltf}
