"""Writes datums.tsv and projected.tsv from the EPSG dataset that PROJ installs. Needs GDAL's Python bindings."""

import re
import sqlite3
from collections import defaultdict

from osgeo import osr

osr.UseExceptions()
db = sqlite3.connect("file:/usr/share/proj/proj.db?mode=ro", uri=True)

# Older datums with one Helmert transformation that is good to 2 m over their whole area: datum -> transformation.
SHIFTS = {6277: 1314, 6313: 15929, 6312: 1618, 6299: 1641, 6300: 1954, 6121: 1272, 6611: 1825, 6181: 1643}
# Geocentric datums for which the dataset lists no transformation to WGS 84, or only one that depends on the epoch.
GEOCENTRIC = re.compile(r"World Geodetic System 1984|(International|European) Terrestrial Reference|China 2000|NAD83|North American Datum (of )?1983")
METHODS = {"Transverse_Mercator": "tmerc", "Lambert_Conformal_Conic_1SP": "lcc", "Lambert_Conformal_Conic_2SP": "lcc"}


def column(query: str, *args: object) -> list:
    return [row[0] for row in db.execute(query, args)]


def joined(values: list, separator: str = " ") -> str:
    return separator.join(f"{v:.12g}" if isinstance(v, float) else str(v) for v in values)


def with_compounds(codes: list[int]) -> list[int]:
    query = "select code from compound_crs where auth_name='EPSG' and horiz_crs_auth_name='EPSG' and horiz_crs_code=?"
    return codes + [compound for code in codes for compound in column(query, code)]


def system(code: int) -> osr.SpatialReference:
    s = osr.SpatialReference()
    s.ImportFromEPSG(code)
    return s


def shift(transformation: int) -> list[float]:
    """In metres, arc seconds as position-vector rotations, and parts per million."""
    method, *values, rotation_unit = db.execute(
        "select method_code, tx, ty, tz, rx, ry, rz, scale_difference, rotation_uom_code from helmert_transformation"
        " where auth_name='EPSG' and code=?", (transformation,)).fetchone()
    assert method in (9603, 9606, 9607) and rotation_unit in (None, 9104)
    return [(v or 0.0) * (-1 if method == 9607 and 3 <= i < 6 else 1) for i, v in enumerate(values)]


def is_geocentric(name: str, codes: list[int]) -> bool:
    moves = [m for code in codes for m in column(
        "select max(abs(tx), abs(ty), abs(tz)) from helmert_transformation where auth_name='EPSG' and not deprecated"
        " and translation_uom_code=9001 and source_crs_code=? and target_crs_code=4326", code)]
    return bool(GEOCENTRIC.match(name)) or (bool(moves) and max(moves) <= 2)


def write_datums(credit: str) -> dict[int, int]:
    """Returns the datum of each geographic system that is written."""
    datums: dict[int, int] = {}
    with open("datums.tsv", "w", encoding="utf-8") as out:
        print(f"{credit}\n# datum, geographic systems, semi-major axis and inverse flattening, shift to WGS 84, names", file=out)
        for datum, name in db.execute("select code, name from geodetic_datum where auth_name='EPSG' and prime_meridian_code=8901").fetchall():
            codes = column("select code from geodetic_crs where auth_name='EPSG' and datum_code=? and coordinate_system_code in (6422, 6423, 6424, 6426)", datum)
            if not codes:
                continue
            s = system(codes[0])
            modern = s.GetSemiMajor() == 6378137 and abs(s.GetInvFlattening() - 298.2572) < 1e-3
            if datum not in SHIFTS and not (modern and is_geocentric(name, codes)):
                continue
            names = [name.removesuffix(" ensemble")] + column("select alt_name from alias_name where table_name='geodetic_datum' and auth_name='EPSG' and code=?", datum)
            keys = sorted({re.sub(r"^d_|[^a-z0-9]", "", n.lower()) for n in names} - {""})
            moved = shift(SHIFTS[datum]) if datum in SHIFTS else []
            print(datum, joined(with_compounds(codes)), joined([s.GetSemiMajor(), s.GetInvFlattening()]), joined(moved), joined(keys), sep="\t", file=out)
            datums.update(dict.fromkeys(codes, datum))
    return datums


def write_projected(credit: str, datums: dict[int, int]) -> None:
    alike: dict[tuple, list[int]] = defaultdict(list)
    for code, base in db.execute(
            "select p.code, geodetic_crs_code from projected_crs p join conversion c on c.auth_name='EPSG' and c.code=conversion_code"
            " where p.auth_name='EPSG' and method_code in (9801, 9802, 9807) and coordinate_system_code not in"
            " (select coordinate_system_code from axis where orientation not in ('east', 'north'))").fetchall():
        if base not in datums:
            continue
        s = system(code)
        get = s.GetNormProjParm
        method, lat = METHODS[s.GetAttrValue("PROJECTION")], get("latitude_of_origin")
        values = [s.GetLinearUnits(), lat, get("central_meridian"), get("scale_factor", 1), get("false_easting"), get("false_northing")]
        if method == "lcc":
            values += [get("standard_parallel_1", lat), get("standard_parallel_2", lat)]
        alike[datums[base] if datums[base] in SHIFTS else 6326, method, joined(values)].append(code)
    with open("projected.tsv", "w", encoding="utf-8") as out:
        print(f"{credit}\n# systems, datum, method, then metres in a unit, origin's latitude and longitude, scale,"
              " false easting and northing in metres, standard parallels", file=out)
        for key, codes in alike.items():
            print(joined(with_compounds(codes)), *key, sep="\t", file=out)


version = column("select value from metadata where key='EPSG.VERSION'")[0]
header = f"# Derived by tables.py from the EPSG Geodetic Parameter Dataset {version}, owned by IOGP (https://epsg.org/terms-of-use.html)."
write_projected(header, write_datums(header))
