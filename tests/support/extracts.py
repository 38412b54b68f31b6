"""The least OpenStreetMap extract on which a way's tags can be tried."""


def extract(folder, tags, node_tags=None):
    """Write way 1 with these tags, over a node in its middle, and a plain street beside it."""

    def written(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    (folder / "map.osm").write_text(
        '<?xml version="1.0"?><osm version="0.6"><node id="1" lat="0" lon="5"/>'
        f'<node id="2" lat="0" lon="5.005">{written(node_tags or {})}</node>'
        '<node id="3" lat="0" lon="5.01"/><node id="4" lat="0.01" lon="5.005"/>'
        f'<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/>{written({"highway": "tertiary", **tags})}</way>'
        '<way id="2"><nd ref="1"/><nd ref="4"/><nd ref="3"/><tag k="highway" v="tertiary"/></way></osm>'
    )
    return folder / "map.osm"
