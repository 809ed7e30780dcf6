package illumination

import "math"

// packedCell is a Cell in half the bytes. Its numbers have nine significant bits, which is within 0.01 dB.
type packedCell struct {
	gain           [mechanisms]half
	feeds          [3]packedFeed
	path           packedFeed
	firstHop       uint16
	clear, crossed half
	indoors        bool
}

type packedFeed struct {
	scatterer uint16
	gain      half
}

// half is the 16 bits after the sign of a float32 that is not negative.
type half uint16

func toHalf(x float32) half { return half((math.Float32bits(max(x, 0)) + 1<<14) >> 15) }

func (h half) float() float32 { return math.Float32frombits(uint32(h) << 15) }

func (f Feed) pack() packedFeed { return packedFeed{uint16(f.Scatterer), toHalf(f.Gain)} }

func (f packedFeed) unpack() Feed { return Feed{int32(f.scatterer), f.gain.float()} }

// Pack takes the Cells away until Unpack, and keeps them in half the memory. It leaves a site with too
// many scatterers as it is. Only the first packing rounds.
func (s *Site) Pack() {
	if s.Cells == nil || len(s.Scatterers) > math.MaxUint16 {
		return
	}
	s.packed = make([]packedCell, len(s.Cells))
	for i := range s.Cells {
		c, p := &s.Cells[i], &s.packed[i]
		*p = packedCell{path: c.Path.pack(), firstHop: uint16(c.FirstHop), clear: toHalf(c.Clear), crossed: toHalf(c.Crossed), indoors: c.Indoors}
		for m, gain := range c.Gain {
			p.gain[m] = toHalf(gain)
		}
		for k, f := range c.Feeds {
			p.feeds[k] = f.pack()
		}
	}
	s.Cells = nil
}

// Unpack brings the Cells back, if they are packed.
func (s *Site) Unpack() {
	if s.packed == nil {
		return
	}
	s.Cells = make([]Cell, len(s.packed))
	for i := range s.packed {
		c, p := &s.Cells[i], &s.packed[i]
		*c = Cell{Path: p.path.unpack(), FirstHop: int32(p.firstHop), Clear: p.clear.float(), Crossed: p.crossed.float(), Indoors: p.indoors}
		for m, gain := range p.gain {
			c.Gain[m] = gain.float()
		}
		for k, f := range p.feeds {
			c.Feeds[k] = f.unpack()
		}
	}
	s.packed = nil
}
