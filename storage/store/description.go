package store

import (
	"cmp"
	"fmt"

	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// Description is what a survey says about itself.
type Description struct {
	Name   string
	Device string // the rig that last wrote to it
	Site   site.Site
	Rules  survey.Rules
	// Channel repeats Site.Channel. Begin takes either.
	Channel units.Hertz
	// Corrections are the gains that a rig's outings added to its readings, the latest last.
	Corrections []units.DB
	// Relocated lets Begin take another place of the transmitter as a correction. It is not stored.
	Relocated bool
	// Joint marks a collector's survey, whose cells are merged from its Rigs.
	Joint bool
	// TransmitterFrom, BuildingsFrom and GroundFrom name the devices that a joint survey has those from.
	TransmitterFrom, BuildingsFrom, GroundFrom string
}

func (d Description) site() site.Site {
	d.Site.Channel = cmp.Or(d.Site.Channel, d.Channel)
	return d.Site
}

const lostTransmitter = "it has a transmitter, and now there is none"

// Contradiction says why a survey cannot continue the stored one, and is empty if it can. The
// buildings, the ground and the transmitter's power and antenna may be corrected, and a transmitter may be added.
func Contradiction(stored, given Description) string {
	relation, how := site.Compare(stored.site(), given.site())
	switch {
	case stored.Joint && !given.Joint:
		return "it is a collector's, not a rig's"
	case !stored.Joint && given.Joint:
		return "it is a rig's own, not a collector's"
	case !stored.Joint && stored.Site.Level != given.Site.Level: // a joint level depends on who has joined
		return fmt.Sprintf("its level is %q, not %q", stored.Site.Level, given.Site.Level)
	case relation == site.Different, relation == site.Moved && !given.Relocated:
		return how
	case stored.Site.Transmitter != nil && given.Site.Transmitter == nil:
		return lostTransmitter
	}
	return ""
}

// Disagreement says how the stored site differs from the given one, or that it alone has a transmitter.
//
// Deprecated: use site.Compare.
func Disagreement(stored, given site.Site) string {
	_, how := site.Compare(stored, given)
	if how == "" && stored.Transmitter != nil && given.Transmitter == nil {
		return lostTransmitter
	}
	return how
}
