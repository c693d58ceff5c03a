from tests.osrm import monaco_osrm, osrm, town_graph

__all__ = ["monaco_osrm", "osrm", "town_graph"]
