package collect

import (
	"fmt"
	"maps"
	"slices"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/survey"
)

// A broker may drop what overflows its queue for a client: 1,000 messages, for Mosquitto. So no
// request matches more retained messages than this.
const maxTilesInRequest = 500

// request is the filters that are subscribed to at once.
type request []string

func siteRequests(rig wire.Rig) []request {
	return []request{{rig.Topic(wire.KindSite).String(), rig.Topic(wire.KindNetwork).String()}}
}

// tileRequests match all of a device's cells, and in a network its index.
func (j *joint) tileRequests(name string) []request {
	if !j.isNetwork() {
		return gridRequests(j.filter(name, string(wire.KindCells)), j.site.Grid)
	}
	index := request{j.filter(name, string(wire.KindHeard)+"/+")}
	return append([]request{index}, j.branchRequests(name, slices.Sorted(maps.Keys(j.devices[name].branches.maxTiles)))...)
}

// branchRequests match the cells of some of a network's sources, as many at a time as is safe.
func (j *joint) branchRequests(name string, branches []string) (requests []request) {
	var together request
	room := maxTilesInRequest
	for _, branch := range branches {
		cells, tiles := j.filter(name, branch+"/"+string(wire.KindCells)), j.devices[name].branches.maxTiles[branch]
		if tiles > maxTilesInRequest {
			requests = append(requests, gridRequests(cells, j.site.Grid)...)
			continue
		}
		if tiles > room {
			requests, together, room = append(requests, together), nil, maxTilesInRequest
		}
		together, room = append(together, cells+"/+/+/+"), room-tiles
	}
	if together != nil {
		requests = append(requests, together)
	}
	return requests
}

func (j *joint) filter(name, levels string) string {
	return fmt.Sprintf("%s/%s/%s/%s", j.collector.options.Prefix, j.name, name, levels)
}

// gridRequests match every tile of a grid under the levels cells.
func gridRequests(cells string, grid geo.Grid) (requests []request) {
	last := survey.TileOf(geo.Cell{Col: grid.Cols - 1, Row: grid.Rows - 1})
	if (last.X+1)*(last.Y+1)*len(grid.HeightsM) <= maxTilesInRequest {
		return []request{{cells + "/+/+/+"}}
	}
	// Strips across the grid's shorter side are the fewest.
	pattern, strips := "%s/%d/%d/+", last.X+1
	if last.Y < last.X {
		pattern, strips = "%s/%d/+/%d", last.Y+1
	}
	for layer := range grid.HeightsM {
		for strip := range strips {
			requests = append(requests, request{fmt.Sprintf(pattern, cells, layer, strip)})
		}
	}
	return requests
}
