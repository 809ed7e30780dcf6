package survey

import (
	"cmp"
	"strings"
	"unicode/utf8"

	"cgmap/model/units"
)

// MaxIDBytes bounds a transmitter's id and a channel's name.
const MaxIDBytes = 64

// Source says whose signal a reading is. It is zero in a survey of one transmitter.
//
// A network keeps a set of cells for each transmitter, and one for the scans of each channel, whose
// Source has no Transmitter. Those cells hold the weakest level that the scans reported, which
// bounds the level of any transmitter on that channel that they did not hear.
type Source struct {
	// Transmitter is the id as it was heard. One that is unique only on its channel, as a PCI is,
	// ends in "@" and the Channel. It is users' text.
	Transmitter string
	// Channel names the carrier, as the instrument does. It is empty if it does not say.
	Channel   string
	Frequency units.Hertz // zero if unknown
}

// Key is the part of a source that tells its cells from the others'. A transmitter that changes
// its channel stays the same transmitter.
func (s Source) Key() Source {
	if s.Transmitter != "" {
		return Source{Transmitter: s.Transmitter}
	}
	return Source{Channel: s.Channel}
}

// ShortID is the transmitter's id without its channel.
func (s Source) ShortID() string { return strings.TrimSuffix(s.Transmitter, "@"+s.Channel) }

// Is reports whether a user who names an id means this transmitter, with or without its channel.
func (s Source) Is(id string) bool {
	id = CanonicalID(id)
	return CanonicalID(s.Transmitter) == id || CanonicalID(s.ShortID()) == id
}

// Valid reports whether the source can be stored and sent.
func (s Source) Valid() bool {
	const maxFrequency = 1e13
	return len(s.Transmitter) <= MaxIDBytes && len(s.Channel) <= MaxIDBytes && utf8.ValidString(s.Transmitter) && utf8.ValidString(s.Channel) &&
		s.Frequency >= 0 && s.Frequency <= maxFrequency
}

// Compare orders the scans first, and then the transmitters, shorter ids first so that numbers ascend.
func (s Source) Compare(o Source) int {
	return cmp.Or(len(s.Transmitter)-len(o.Transmitter), strings.Compare(s.Transmitter, o.Transmitter), strings.Compare(s.Channel, o.Channel))
}

// SourceCells are cells of one transmitter of a network, or of one channel's scans.
type SourceCells struct {
	Source Source
	Cells  []CellStats
}
