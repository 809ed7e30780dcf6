package survey

import (
	"math"
	"regexp"
	"strings"

	"cgmap/model/site"
)

// Listings finds what a network's list says of a transmitter that was heard.
type Listings struct{ byID map[string]*site.Listing }

// NewListings indexes a network, which may be nil.
func NewListings(n *site.Network) Listings {
	l := Listings{byID: map[string]*site.Listing{}}
	if n != nil {
		for i, listing := range n.Listed {
			l.byID[CanonicalID(listing.ID)] = &n.Listed[i]
		}
	}
	return l
}

// Find returns the listing with the source's id, or else the one with its id less the channel,
// unless that is on another frequency. It returns nil if there is none.
func (l Listings) Find(s Source) *site.Listing {
	if listing := l.byID[CanonicalID(s.Transmitter)]; listing != nil {
		return listing
	}
	// A list may give a carrier's centre where the instrument gives its synchronisation signal.
	const sameCarrier = 0.015
	listing := l.byID[CanonicalID(s.ShortID())]
	if listing != nil && listing.Frequency > 0 && s.Frequency > 0 && math.Abs(float64(s.Frequency/listing.Frequency)-1) > sameCarrier {
		return nil
	}
	return listing
}

var macAddress = regexp.MustCompile(`^[0-9a-f]{2}(-[0-9a-f]{2}){5}$`)

// CanonicalID is the same for spellings of one id that differ in case, in a number's leading zeros,
// or in a MAC address's separators.
func CanonicalID(id string) string {
	id = strings.ToLower(strings.TrimSpace(id))
	if strings.Trim(id, "0123456789") == "" && len(id) > 1 {
		return strings.TrimLeft(id[:len(id)-1], "0") + id[len(id)-1:]
	}
	if macAddress.MatchString(id) {
		return strings.ReplaceAll(id, "-", ":")
	}
	return id
}
