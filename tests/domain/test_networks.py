"""The rule for webhooks' addresses. It is a pure function, so nothing here opens a socket."""

from ipaddress import ip_address, ip_network

import pytest

from app.domain.networks import may_reach

NOT_PUBLIC = [
    *("127.0.0.1", "127.8.9.10", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1"),
    *("169.254.10.20", "100.64.0.1", "224.0.0.1", "255.255.255.255", "198.18.0.1"),
    *("::1", "::", "fe80::1", "fd00::1", "fec0::1", "ff02::1", "::127.0.0.1"),
    *("::ffff:127.0.0.1", "::ffff:10.0.0.1", "64:ff9b::10.0.0.1", "2002:c0a8:101::1"),
]


@pytest.mark.parametrize("address", NOT_PUBLIC)
def test_an_address_that_is_not_public_is_refused(address):
    assert not may_reach(ip_address(address), [])


@pytest.mark.parametrize("address", ["93.184.216.34", "2606:2800::1", "::ffff:93.184.216.34"])
def test_a_public_address_is_allowed(address):
    assert may_reach(ip_address(address), [])


def test_an_allowed_network_opens_only_itself():
    allowed = [ip_network("127.0.0.0/8"), ip_network("fd00::/16")]
    reached = [each for each in NOT_PUBLIC if may_reach(ip_address(each), allowed)]
    assert reached == ["127.0.0.1", "127.8.9.10", "fd00::1", "::ffff:127.0.0.1"]
