package uplink

import (
	"context"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/storage/store"
)

// groundMessages are the parts of a site's rasters, which do not change during a run.
type groundMessages struct {
	parts []mqttconn.Message
	// digest is of the parts as they are cut, which another release may do otherwise.
	digest  string
	longest int
}

func newGroundMessages(rig wire.Rig, stored *store.Survey) (*groundMessages, error) {
	place, g := stored.Description().Site, &groundMessages{}
	add := func(kind wire.Kind, parts []wire.GroundPart) error {
		for _, part := range parts {
			m, err := message(wire.Topic{Rig: rig, Kind: kind, Page: part.Part}, part)
			if err != nil {
				return err
			}
			g.parts, g.digest, g.longest = append(g.parts, m), digest(append([]byte(g.digest), m.Payload...)), max(g.longest, len(m.Payload))
		}
		return nil
	}
	if err := add(wire.KindTerrain, wire.NewGroundParts(stored.Instance(), place.Terrain)); err != nil {
		return nil, err
	}
	return g, add(wire.KindVegetation, wire.NewGroundParts(stored.Instance(), place.Vegetation))
}

// beyond are the parts that a receipt does not cover.
func (g *groundMessages) beyond(receipt wire.Receipt) []mqttconn.Message {
	switch {
	case g == nil:
		return nil
	case receipt.Ground != g.digest:
		return g.parts
	}
	return g.parts[min(max(receipt.GroundParts, 0), len(g.parts)):]
}

// prepareGround makes the parts, once, and notes whether the broker takes them.
func (s *session) prepareGround(stored *store.Survey) error {
	if s.ground.Load() == nil {
		g, err := newGroundMessages(s.rig, stored)
		if err != nil {
			return err
		}
		s.ground.Store(g)
	}
	s.omitted.ground = s.ground.Load().longest > s.room()
	return nil
}

// sendGround can take minutes on a poor link, so it gives way to whatever new is stored, but always sends one part.
func (s *session) sendGround(ctx context.Context, changed <-chan struct{}, leaving bool) error {
	if s.omitted.ground {
		return nil
	}
	g := s.ground.Load()
	for waiting := g.beyond(s.receipt()); len(waiting) > 0; waiting = waiting[1:] {
		if err := s.publish(ctx, waiting[0]); err != nil {
			return err
		}
		receipt := s.receipt()
		receipt.Ground, receipt.GroundParts = g.digest, len(g.parts)-len(waiting)+1
		s.setReceipt(receipt)
		if isReady(changed) && !leaving {
			break
		}
	}
	return nil
}
