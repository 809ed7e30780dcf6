#!/usr/bin/env python3
"""Print, as JSON, the cells that the scoring script of the measured networks draws, with kriging's RMSE on each draw.

usage: draws.py FOLDER      the folder that holds sites.py and sites/
"""
import json
import sys
from pathlib import Path

Transmitter = dict[str, str | float | list[tuple[int, int]]]


def main(folder: Path) -> None:
    sys.path.insert(0, str(folder))
    import sites

    baseline = json.loads((folder / "sites" / "baseline.json").read_text())
    draws: list[dict[str, str | list[Transmitter]]] = []
    for site in (sites.Site(p.parent) for p in sorted(folder.glob("sites/*/site.yaml"))):
        for sampling in sites.SAMPLINGS:
            for seed in range(sites.DRAWS):
                transmitters: list[Transmitter] = []
                for name, shown in site.draw(sampling, seed).items():
                    peers = baseline.get(f"{site.name} {sampling} {seed} {name}", {})
                    transmitters.append({"id": name, "shown": shown, "scored": site.scored(name, sampling, shown),
                                         "kriging": peers.get("kriging", 0), "trend": peers.get("kriging_trend", 0)})
                draws.append({"site": site.name, "sampling": sampling, "transmitters": transmitters})
    json.dump(draws, sys.stdout)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
