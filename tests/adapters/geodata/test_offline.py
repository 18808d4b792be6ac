"""Reading never reaches the network. Every link here points at the test's own socket, which stays unused."""

import select
import socket
import sqlite3
from contextlib import closing

import geopandas
import pytest
from pyproj import network

from dronetank.adapters.geodata import projections
from dronetank.adapters.geodata.homes import read_homes
from dronetank.adapters.geodata.sensors import read_site
from dronetank.adapters.geodata.terrain import read_terrain
from dronetank.adapters.geodata.zones import Reach, read_areas
from dronetank.mission.errors import InputError
from dronetank.mission.site import Home
from support.geofiles import geojson_text, kml_text, points, write


def read_zones(path):
    return read_areas([path], reach=Reach([Home(-34.45, 145.41)], [], 5000, 30))


@pytest.fixture
def url(monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}/file"
        assert select.select([server], [], [], 0)[0] == []


@pytest.mark.parametrize("read", [read_site, read_homes, read_zones, read_terrain])
@pytest.mark.parametrize("prefix", ["", "/vsicurl/", "zip+"])
def test_an_address_is_not_a_file(url, read, prefix):
    with pytest.raises(InputError, match="only local files"):
        read(prefix + url)


@pytest.mark.parametrize("name", ["s.geojson", "s.gpkg", "s.shp", "s.kml", "s.tif", "N47E008.hgt"])
def test_a_vrt_under_another_name(tmp_path, url, name):
    is_raster = name.endswith((".tif", ".hgt"))
    vector = f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>'
    raster = (
        '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand band="1"><SimpleSource>'
        f"<SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    for part in (name, "s.shx", "s.dbf"):
        write(tmp_path, part, raster if is_raster else vector + "</OGRVRTDataSource>")
    with pytest.raises(InputError, match="not "):
        (read_terrain if is_raster else read_site)(tmp_path / name)


def test_a_mask_file_in_another_format(tmp_path, url):
    write(tmp_path, "dem.tif.MSK", f"<VRTDataset>{url}</VRTDataset>")
    with pytest.raises(InputError, match="MSK: not a TIFF"):
        read_terrain(write(tmp_path, "dem.tif", b"II*\0"))


def test_a_linked_crs(tmp_path, url):
    text = geojson_text(crs={"type": "link", "properties": {"href": url, "type": "proj4"}})
    with pytest.raises(InputError, match="links are not followed"):
        read_site(write(tmp_path, "s.geojson", text))


def test_a_network_link_is_named_for_sensors_and_refused_for_zones(tmp_path, url):
    link = f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink></Document>"
    path = write(tmp_path, "s.kml", kml_text().replace("</Document>", link))
    assert url in read_site(path).notes[0]
    with pytest.raises(InputError, match="never followed"):
        read_zones(path)


def test_a_geopackage_with_a_linked_table(tmp_path, url):
    path = tmp_path / "s.gpkg"
    geopandas.GeoDataFrame.from_features(points(), crs=4326).to_file(path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        statement = f"CREATE VIRTUAL TABLE far USING \"VirtualOGR\"('{url}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'far', 'far', 0, ?)", [statement])
    with pytest.raises(InputError, match="links to another file"):
        read_site(path)


def test_proj_is_kept_from_downloading_grids_and_then_left_as_it_was():
    network.set_network_enabled(True)
    try:
        with projections.offline():
            assert not network.is_network_enabled()
        assert network.is_network_enabled()
    finally:
        network.set_network_enabled(None)
