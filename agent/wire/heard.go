package wire

import (
	"cmp"
	"errors"
	"fmt"

	"cgmap/model/network"
	"cgmap/model/survey"
)

// HeardPages is how many messages a network's index is spread over: so few that no broker's queue
// overflows with them, and so many that a new transmitter costs little.
const HeardPages = 256

// Heard is one page of the index of a network's transmitters and scanned channels. It lets a
// subscriber ask for a few at a time, and tells it what each is.
type Heard struct {
	Header
	Revision uint64        `json:"revision"`
	Page     int           `json:"page"`
	Sources  []HeardSource `json:"sources"`
}

// HeardSource is a transmitter, or the scans of a channel.
type HeardSource struct {
	Source
	// Topic is its Branch.
	Topic string `json:"topic"`
	// MaxTiles is at least the number of its tiles of cells.
	MaxTiles int `json:"max_tiles"`
	// Carrier is the same for transmitters that interfere with each other.
	Carrier string `json:"carrier,omitempty"`
	// Listed is its entry in the rig's list, if it has one.
	Listed *Listing `json:"listed,omitempty"`
}

// NewHeardSource describes a transmitter, or with only a Source the scans of a channel.
func NewHeardSource(t network.Transmitter, maxTiles int) HeardSource {
	s := HeardSource{Source: Source(t.Source), Topic: Branch(t.Source), MaxTiles: maxTiles, Carrier: t.Carrier}
	if t.Listing != nil {
		if l := newListing(*t.Listing); l.check() == nil {
			s.Listed = &l
		}
	}
	return s
}

func (p Heard) check() error {
	if p.Page < 0 || p.Page >= HeardPages {
		return fmt.Errorf("page must be from 0 to %d", HeardPages-1)
	}
	for _, s := range p.Sources {
		if err := s.check(); err != nil {
			return err
		}
	}
	return checkRevision(p.Revision)
}

func (s HeardSource) check() (err error) {
	if s.Topic != Branch(survey.Source(s.Source)) || s.MaxTiles < 1 || len(s.Carrier) > survey.MaxIDBytes {
		return errors.New("a source's topic is not its own, or its max_tiles or carrier is impossible")
	}
	if s.Listed != nil {
		err = s.Listed.check()
	}
	return cmp.Or(s.Source.check(), err)
}
