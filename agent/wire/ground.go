package wire

import (
	"errors"
	"fmt"
	"slices"

	"cgmap/model/ground"
	"cgmap/model/site"
)

const (
	// groundPartBytes keeps a part's message, in base64, shorter than a full tile.
	groundPartBytes = 9000
	maxGroundParts  = ground.MaxEncodedBytes/groundPartBytes + 1
)

// Ground names a site's rasters by their digests. One that the site lacks is empty.
type Ground struct {
	Terrain    string `json:"terrain,omitempty"`
	Vegetation string `json:"vegetation,omitempty"`
}

// GroundOf names the rasters of a site.
func GroundOf(s site.Site) Ground { return Ground{s.Terrain.Digest(), s.Vegetation.Digest()} }

func (g Ground) check() error {
	if g.Terrain != "" && !validInstance(g.Terrain) || g.Vegetation != "" && !validInstance(g.Vegetation) {
		return errors.New("a raster's digest must be 16 hexadecimal digits")
	}
	return nil
}

// GroundPart is a piece of an encoded raster, on a topic of KindTerrain or KindVegetation.
type GroundPart struct {
	Header
	Digest string `json:"digest"`
	Part   int    `json:"part"`
	Parts  int    `json:"parts"`
	Data   []byte `json:"data"`
}

// NewGroundParts cuts up a raster. There are none of nil.
func NewGroundParts(instance string, r *ground.Raster) (parts []GroundPart) {
	pieces := slices.Collect(slices.Chunk(r.Encode(), groundPartBytes))
	for i, data := range pieces {
		parts = append(parts, GroundPart{Header: NewHeader(instance), Digest: r.Digest(), Part: i, Parts: len(pieces), Data: data})
	}
	return parts
}

func (p GroundPart) check() error {
	if !validInstance(p.Digest) || p.Part < 0 || p.Part >= p.Parts || p.Parts > maxGroundParts || len(p.Data) == 0 || len(p.Data) > groundPartBytes {
		return fmt.Errorf("a raster needs a digest, and at most %d parts of 1 to %d bytes", maxGroundParts, groundPartBytes)
	}
	return nil
}
