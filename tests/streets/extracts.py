"""A small OpenStreetMap extract, laid out along the road of `tests.scheme`."""

from xml.sax.saxutils import quoteattr

from tests.scheme import km

# About a kilometre, at this latitude.
EAST = 0.0134
MARKUP = "<img src=x onerror=alert(1)> Café"


def place(north, east=0):
    return {"lat": round(km(north)["lat"], 7), "lon": round(11 + east * EAST, 7)}


def road(name, highway, *corners):
    return {"highway": highway, "name": name}, corners


SHAPES = [
    road("Hauptstraße", "primary", (-2, 0), (0, 0), (3, 0)),
    road("Hauptstraße", "primary", (3, 0), (6, 0), (9, 0)),
    road("Linden Lane", "residential", (0, -0.1), (0, 0.1)),
    road("Mill Road", "residential", (3, 0), (3, 1)),
    road("Mill Road", "residential", (30, 0), (30, 1)),
    *(road(f"Row {n}", "residential", (n + 0.5, -2), (n + 0.5, 2)) for n in range(-2, 9)),
    ({"highway": "service"}, ((1, 0), (1, 0.1))),
    ({"amenity": "school", "name": "École du Parc"}, ((6, 0),)),
    ({"railway": "station", "name": "Central Station"}, ((2, 0),)),
    ({"amenity": "cafe", "name": MARKUP}, ((4, 0.2),)),
    ({"addr:housenumber": "12", "addr:street": "Mill Road"}, ((3.03, 0.5),)),
    ({"place": "suburb", "name": "Southside"}, ((1, 1),)),
    ({"place": "village", "name": "東村"}, ((30, 2),)),
    ({"leisure": "park", "name": "Heron Park"}, ((5, 1), (5, 1.4), (5.4, 1.4), (5.4, 1), (5, 1))),
]


def write_extract(path, shapes=SHAPES):
    """Write the shapes as OSM XML. A corner that is None is a node that the extract lacks."""
    nodes, ways, ids = [], [], {}
    for number, (tags, corners) in enumerate(shapes, 1):
        tagged = "".join(f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in tags.items())
        for corner in corners:
            if corner and (number, corner) not in ids:
                ids[number, corner] = len(ids) + 1
                where = 'lat="{lat}" lon="{lon}"'.format(**place(*corner))
                own = tagged if len(corners) == 1 else ""
                nodes.append(f'<node id="{len(ids)}" {where}>{own}</node>')
        if len(corners) > 1:
            refs = "".join(f'<nd ref="{ids.get((number, each), 9999)}"/>' for each in corners)
            ways.append(f'<way id="{number}">{refs}{tagged}</way>')
    path.write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>', encoding="utf-8")
    return path
