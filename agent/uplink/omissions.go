package uplink

import (
	"fmt"
	"strings"

	"cgmap/agent/wire"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// omissions are what the broker lacks because of the limit on a message's size.
type omissions struct {
	buildings, transmitters int
	models                  map[*store.Survey]bool // whose models were shortened
	status, ground          bool
	tiles                   map[store.TileRevision]bool // its keys have no revision
}

// reportOmissions puts them in the state, and in the log when their kinds or the limit change.
func (u *Uplink) reportOmissions() {
	if u.limit.searching() {
		return
	}
	var parts []string
	if n := u.omitted.buildings; n > 0 {
		parts = append(parts, "the "+units.Count(n, "furthest building"))
	}
	if n := u.omitted.transmitters; n > 0 {
		parts = append(parts, "the "+units.Count(n, "furthest listed transmitter"))
	}
	if len(u.omitted.models) > 0 {
		parts = append(parts, "the weakest scatterers or other details of the model")
	}
	if u.omitted.status {
		parts = append(parts, "the longer parts of the status")
	}
	cause := fmt.Sprintf("a message's size is limited to %d bytes (mqtt.max_message_bytes)", u.limit.bytes())
	if u.room() == wire.MaxPayloadBytes {
		cause = fmt.Sprintf("a message holds at most %d bytes", wire.MaxPayloadBytes)
	} else if u.limit.learnt() {
		cause = fmt.Sprintf("the broker or the link limits a message's size (%d bytes got through, %d did not)", u.limit.carried, u.limit.refused)
	}
	var notice, problem string
	if len(parts) > 0 {
		notice = fmt.Sprintf("%s, so %s are left out; the rig's own map and database are whole", cause, strings.Join(parts, " and "))
	}
	if len(u.omitted.tiles) > 0 {
		problem = fmt.Sprintf("%s, so the fuller tiles are left out and stay on the rig: raise the limit to at least %d", cause, tileBytes)
	}
	if u.omitted.ground {
		problem = fmt.Sprintf("%s, so the ground and any fuller tiles are left out, and a collector's map lacks them: raise the limit to at least %d", cause, tileBytes)
	}
	var noticeBefore, problemBefore string
	u.update(func(state *State) {
		noticeBefore, problemBefore = state.Notice, u.tileProblem
		state.Notice, u.tileProblem, u.tilesOmitted = notice, problem, len(u.omitted.tiles)
	})
	u.warnIfNew(notice, noticeBefore)
	u.warnIfNew(problem, problemBefore)
}
