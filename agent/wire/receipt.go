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
	// Heard and Best are a network's, and hold only for the list of which List is a digest. The X of Heard is a page.
	Heard Mark   `json:"heard,omitzero"`
	Best  Mark   `json:"best,omitzero"`
	List  string `json:"list,omitempty"`
	// GroundParts counts the parts of the rasters, of all of which Ground is a digest.
	Ground      string `json:"ground,omitempty"`
	GroundParts int    `json:"ground_parts,omitempty"`
	// CarriedBytes is the size of the longest message that the broker was seen to pass on.
	CarriedBytes int `json:"carried_bytes,omitempty"`
	// LimitBytes is the limit on a message's size under which these were sent, if there was one.
	LimitBytes int `json:"limit_bytes,omitempty"`
	// Incomplete says that some tiles before the marks were too long for the broker.
	Incomplete bool `json:"incomplete,omitempty"`
}

// Mark is a place in the order in which one kind of tile is sent. The broker has every tile whose
// newest state is at or before it.
type Mark struct {
	Revision uint64 `json:"revision"`
	// Member is the rig's own number for one of a network's sources.
	Member uint32 `json:"member,omitempty"`
	Layer  int    `json:"layer,omitempty"`
	Y      int    `json:"y,omitempty"`
	X      int    `json:"x,omitempty"`
}

// Compare orders marks, as cmp.Compare does numbers.
func (m Mark) Compare(o Mark) int {
	return cmp.Or(cmp.Compare(m.Revision, o.Revision), cmp.Compare(m.Member, o.Member),
		cmp.Compare(m.Layer, o.Layer), cmp.Compare(m.Y, o.Y), cmp.Compare(m.X, o.X))
}

func (Receipt) check() error { return nil }
