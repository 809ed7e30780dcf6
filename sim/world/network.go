package world

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Network is a world of several transmitters among the same buildings. It is safe for concurrent use.
type Network struct {
	// Site is what a surveyor is told. The signals do not depend on its list, which may be replaced by a wrong one.
	Site      site.Site
	Buildings *buildings.Set
	// Transmitters are those that are really there.
	Transmitters []Transmitter
}

// Transmitter is one of a network's.
type Transmitter struct {
	// ID is as it is listed: a cell's ends in "@" and its channel.
	ID string
	// World has this transmitter alone, as it really stands.
	World *World
}

// NewNetwork builds the transmitters of a site's list, which must give their positions.
func NewNetwork(s site.Site, seed uint64) (*Network, error) {
	if s.Network == nil || len(s.Network.Listed) == 0 {
		return nil, errors.New("a simulated network needs a list of transmitters")
	}
	sharing := map[geo.LatLon]int{}
	for _, listing := range s.Network.Listed {
		if listing.Position == nil {
			return nil, fmt.Errorf("the transmitter %q needs a position to be simulated", listing.ID)
		}
		sharing[*listing.Position]++
	}
	n := &Network{Site: s, Buildings: s.Buildings()}
	random := rand.New(rand.NewPCG(seed, armStream))
	for _, listing := range s.Network.Listed {
		alone := s
		alone.Network, alone.Transmitter = nil, asBuilt(listing)
		if sharing[*listing.Position] > 1 {
			alone.Transmitter.Position = n.onArm(alone.Transmitter, random)
		}
		n.Transmitters = append(n.Transmitters, Transmitter{ID: listing.ID, World: build(alone, n.Buildings, seed)})
	}
	return n, nil
}

// asBuilt shares no memory with the listing, so that a change to the list leaves the truth alone.
func asBuilt(l site.Listing) *site.Transmitter {
	tx := &site.Transmitter{
		Position: *l.Position, HeightM: *cmp.Or(l.HeightM, new(float64(site.DefaultHeightM))),
		Frequency: cmp.Or(l.Frequency, channelFrequency(l.ID), site.DefaultFrequency), Power: new(*cmp.Or(l.Power, new(defaultPower))),
	}
	if l.Antenna != nil {
		tx.Antenna = new(*l.Antenna)
	}
	return tx
}

// SplitID parts an id such as "203@2300" into the name that an instrument shows and the channel's
// number. Any other id has no channel.
func SplitID(id string) (name, channel string) {
	name, channel, _ = strings.Cut(id, "@")
	if _, err := strconv.ParseUint(channel, 10, 32); err != nil || name == "" {
		return id, ""
	}
	return name, channel
}

// channelFrequency is zero for an id without a channel.
func channelFrequency(id string) units.Hertz {
	_, channel := SplitID(id)
	number, err := strconv.Atoi(channel)
	if err != nil {
		return 0
	}
	return cmp.Or(units.FromEARFCN(number), units.FromNRARFCN(number))
}

// onArm is the position of an antenna that shares its mast. Sectors that radiated from one point
// would fade together; many wavelengths apart, their paths meet with unrelated phases.
func (n *Network) onArm(tx *site.Transmitter, random *rand.Rand) geo.LatLon {
	const armM = 1
	turn := 2 * math.Pi * (random.Float64() - 0.5)
	if tx.Antenna != nil {
		turn = tx.Antenna.AzimuthDeg*math.Pi/180 + turn/6
	}
	frame := n.Site.Grid.Frame
	mast, arm := tx.In(frame), geo.Point{X: math.Sin(turn), Y: math.Cos(turn)}.Scale(armM)
	if n.Buildings.Indoors(mast.Add(arm)) != n.Buildings.Indoors(mast) {
		arm = arm.Scale(-1)
	}
	return frame.LatLon(mast.Add(arm))
}

// TraceTruth is the Truth of each of the Transmitters, whether or not a scanner could hear it.
func (n *Network) TraceTruth(ctx context.Context, progress func(stage string, done, total int)) ([][]units.DBm, error) {
	truths := make([][]units.DBm, len(n.Transmitters))
	for i, t := range n.Transmitters {
		var err error
		truths[i], err = t.World.TraceTruth(ctx, func(stage string, done, total int) { progress(stage, i*total+done, len(truths)*total) })
		if err != nil {
			return nil, err
		}
	}
	return truths, nil
}

// BestServers gives each cell's strongest truth, by its index, and the level of that. Both are NaN indoors.
func BestServers(truths [][]units.DBm) (servers, levels []float32) {
	servers, levels = make([]float32, len(truths[0])), make([]float32, len(truths[0]))
	for cell := range servers {
		best := 0
		for i, truth := range truths {
			if truth[cell] > truths[best][cell] {
				best = i
			}
		}
		servers[cell], levels[cell] = float32(best), float32(truths[best][cell])
		if math.IsNaN(float64(levels[cell])) {
			servers[cell] = levels[cell]
		}
	}
	return servers, levels
}
