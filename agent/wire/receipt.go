package wire

import "cmp"

// Receipt is a rig's note to itself of what the broker has acknowledged. Because the broker keeps
// it with the tiles, it loses both or neither, and the rig knows what to send again.
type Receipt struct {
	Header
	// Site is a digest of the site's payload.
	Site  string `json:"site"`
	Cells Mark   `json:"cells"`
	Map   Mark   `json:"map"`
	Model Mark   `json:"model"`
}

// Mark is a place in the order in which one kind of tile is sent. The broker has every tile whose
// newest state is at or before it.
type Mark struct {
	Revision uint64 `json:"revision"`
	Layer    int    `json:"layer,omitempty"`
	Y        int    `json:"y,omitempty"`
	X        int    `json:"x,omitempty"`
}

// Compare orders marks, as cmp.Compare does numbers.
func (m Mark) Compare(o Mark) int {
	return cmp.Or(cmp.Compare(m.Revision, o.Revision), cmp.Compare(m.Layer, o.Layer), cmp.Compare(m.Y, o.Y), cmp.Compare(m.X, o.X))
}

func (Receipt) check() error { return nil }
