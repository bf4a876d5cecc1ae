"""Every name, parameter, flag and JSON key that was ever offered still exists."""

import surface

RELEASES = surface.ROOT.parent / "shared" / "released"


def test_the_public_surface_only_grows():
    listed, current = surface.listed(), surface.current()
    assert len(listed) > 1500
    assert sorted(listed - current) == [], "programs may rely on these"
    assert sorted(current - listed) == [], "run tests/support/surface.py to promise these too"
    # Where the releases' own lists are at hand, they check that ours began complete.
    for release in RELEASES.glob("*.txt"):
        assert sorted(set(release.read_text().splitlines()) - listed) == [], release.name
