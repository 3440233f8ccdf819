"""Small files of encounters, in every format that is read."""

import struct

import numpy as np
from unaided import draw

# Closing at 300 ft/s along the east axis, and 800.5 ft apart to the north at 80 s.
CSV = """\
encounter,aircraft,time_s,east_ft,north_ft,altitude_ft
1,Alpha,0,-12000.5,0,15000
1,Bravo,0,11999.5,800.5,15000
1,Alpha,100,2999.5,0,15000
1,Bravo,100,-3000.5,800.5,15000
"""

TRACK_FILE = """\
## The same encounter, with "delimiters, mixed
NAME\tsx  sy sz trk gs vs time alerter
[none] [ft] [ft] [ft] [deg] [ftps] [fpm] [s] [none]
Alpha, -12000.5, 0, 15000, 90, 150, 0, 0, 1
Alpha 2999.5\t0, 15000 90, 150, 0, 100, 1
Bravo,11999.5,800.5,15000,270,150,0,0,1
Bravo\t-3000.5\t800.5\t15000\t270\t150\t0\t100\t1
"""


def waypoint_file(*encounters):
    """Each encounter is a list of tracks, and each track has rows of time, north, east and up."""
    content = struct.pack("<II", len(encounters), len(encounters[0]))
    for tracks in encounters:
        content += b"".join(struct.pack("<3d", *track[0][1:]) for track in tracks)
        for track in tracks:
            content += struct.pack("<H", len(track) - 1) + np.array(track[1:], "<f8").tobytes()
    return content


WAYPOINTS = [
    [(0, 0, -12000.5, 15000), (100, 0, 2999.5, 15000)],
    [(0, 800.5, 11999.5, 15000), (50, 800.5, 4499.5, 15000), (100, 800.5, -3000.5, 15000)],
]

SAMPLED = {
    "cor_enc.txt": "1\to\t3\t1\t180\t2\t2\t89\t89\t0\t0\t0\t0\t0\t0\t0.13\t0\t15000\n",
    "cor_ac1.txt": "1\t0\t0\t0\t0\t89\t-12000.5\t0\t15000\t0\n"
    "1\t100\t0\t0\t0\t89\t2999.5\t0\t15000\t0\n",
    "cor_ac2.txt": "1\t0\t0\t0\t0\t89\t11999.5\t800.5\t15000\t180\n"
    "1\t100\t0\t0\t0\t89\t-3000.5\t800.5\t15000\t180\n",
}


def model_file(*, speed_follows_miss=False):
    """A model in which all bins of a variable are equally likely, and a rate keeps its bin."""
    fixed = ["A", "L", r"\chi", r"\beta", "C_1", "C_2", "v_1", "v_2", r"\dot v_1", r"\dot v_2"]
    rates = [r"\dot h_1", r"\dot h_2", r"\dot \psi_1", r"\dot \psi_2"]
    first = [*fixed, *rates, "hmd", "vmd"]
    second = [*fixed, *(f"{rate}(t)" for rate in rates), "hmd", "vmd"]
    second += [f"{rate}(t+1)" for rate in rates]
    bins = [1, 5, 2, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2]
    initial, transition = np.zeros((16, 16), int), np.zeros((20, 20), int)
    initial[14, 6] = speed_follows_miss
    transition[range(10, 14), range(16, 20)] = 1
    edges = ["*"] * 3 + ["90 270", "*", "*"] + ["100 300"] * 2 + ["-0.25 0.25"] * 2
    edges += ["-400 400 1000"] * 2 + ["-0.25 0.25 1"] * 2 + ["0 0.08 3", "0 100 2000"]
    sections = {
        "labels_initial": [", ".join(f'"{label}"' for label in first)],
        "G_initial": [" ".join(map(str, row)) for row in initial],
        "r_initial": [" ".join(map(str, bins))],
        "N_initial": ["7 " * (sum(bins) + speed_follows_miss)],
        "labels_transition": [", ".join(f'"{label}"' for label in second)],
        "G_transition": [" ".join(map(str, row)) for row in transition],
        "r_transition": [" ".join(map(str, [*bins, 2, 2, 2, 2]))],
        "N_transition": ["999999999 0 0 999999999 " * 4],
        "boundaries": edges,
        "resample_rates": ["0 " * 10 + "0.05 0.05 0.25 0.25 0 0"],
    }
    return "".join(f"# {name}\n" + "\n".join(lines) + "\n" for name, lines in sections.items())


def saved(folder, content, name="tracks.csv"):
    file = folder / name
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return file


def assert_same_encounters(source, expected, count=1):
    ours, theirs = draw(source, count), draw(expected, count)
    np.testing.assert_allclose(ours.states, theirs.states, atol=1e-6)
    np.testing.assert_allclose(ours.plans.rates, theirs.plans.rates, atol=1e-6)
    np.testing.assert_allclose(ours.closest_s, theirs.closest_s, atol=1e-6)
