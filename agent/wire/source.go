package wire

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"cgmap/model/survey"
	"cgmap/model/units"
)

// The levels under which a network's transmitters and scanned channels have their topics.
const (
	transmitterLevel = "tx"
	scanLevel        = "scan"
	// unnamed stands for a channel without a name, since some brokers mishandle an empty level.
	unnamed = "%"
)

// MaxBranchBytes bounds the length of a Branch.
const MaxBranchBytes = len(scanLevel+"/") + 3*survey.MaxIDBytes

// Source is survey.Source in a payload. Its text is users': show it as text.
type Source struct {
	Transmitter string      `json:"transmitter,omitempty"`
	Channel     string      `json:"channel,omitempty"`
	Frequency   units.Hertz `json:"frequency_hz,omitempty"`
}

func (s Source) check() error {
	if !survey.Source(s).Valid() {
		return fmt.Errorf("a source needs an id and a channel of at most %d bytes, and a possible frequency", survey.MaxIDBytes)
	}
	return nil
}

// Branch is the two levels, after the device's, that the topics of a transmitter or of a channel's scans share.
func Branch(s survey.Source) string {
	if s.Transmitter == "" {
		return scanLevel + "/" + escape(s.Channel)
	}
	return transmitterLevel + "/" + escape(s.Transmitter)
}

// escape percent-encodes all but the bytes that mean nothing to any broker.
func escape(id string) string {
	if id == "" {
		return unnamed
	}
	var level []byte
	for _, b := range []byte(id) {
		if b >= 'a' && b <= 'z' || b >= 'A' && b <= 'Z' || b >= '0' && b <= '9' || strings.IndexByte("-_:@", b) >= 0 {
			level = append(level, b)
		} else {
			level = fmt.Appendf(level, "%%%02X", b)
		}
	}
	return string(level)
}

// parseBranch gives a source's Key. It takes only the one spelling of each id, so that a tile has one topic.
func parseBranch(first, second string) (survey.Source, error) {
	id, _ := url.PathUnescape(second) // what fails has no such spelling
	key := survey.Source{Transmitter: id}
	if first == scanLevel {
		key = survey.Source{Channel: id}
	}
	if !key.Valid() || Branch(key) != first+"/"+second {
		return survey.Source{}, errors.New("the topic's id is too long, or not escaped in the one right way")
	}
	return key, nil
}
