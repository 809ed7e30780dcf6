// Package ident spells transmitters' ids as the readers of logs do.
package ident

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"cgmap/model/units"
)

// MaxBytes is the longest id that a survey stores.
const MaxBytes = 64

// Source is whose signal a reading is.
type Source struct {
	Transmitter, Channel string
	Frequency            units.Hertz
}

// IsText reports whether an id can be stored and shown.
func IsText(id string) bool {
	return len(id) <= MaxBytes && utf8.ValidString(id) && !strings.ContainsFunc(id, unicode.IsControl)
}

// OfFrequency names a transmitter that is known only by its frequency.
func OfFrequency(f units.Hertz) string {
	return strconv.FormatFloat(float64(f)/1e6, 'f', -1, 64) + "MHz"
}

// Technology is a kind of cellular network.
type Technology int

// The values of Technology.
const (
	LTE Technology = iota
	NR
)

// Cell identifies a cell by its PCI and its channel's number, unless these are not possible.
func Cell(technology Technology, pci, channel string) (source Source, ok bool) {
	highestPCI, highestChannel, frequency := uint64(503), uint64(262_143), units.FromEARFCN
	if technology == NR {
		highestPCI, highestChannel, frequency = 1007, 3_279_165, units.FromNRARFCN
	}
	id, idErr := strconv.ParseUint(pci, 10, 32)
	number, numberErr := strconv.ParseUint(channel, 10, 32)
	if idErr != nil || numberErr != nil || id > highestPCI || number > highestChannel || technology == NR && number == 0 {
		return source, false
	}
	channel = strconv.FormatUint(number, 10)
	return Source{Transmitter: strconv.FormatUint(id, 10) + "@" + channel, Channel: channel, Frequency: frequency(int(number))}, true
}

// GuessCell is Cell where the technology is not stated. NR's channel numbers are the higher.
func GuessCell(pci, channel string) (source Source, ok bool) {
	const lowestNRChannel = 100_000
	if number, _ := strconv.Atoi(channel); number >= lowestNRChannel {
		return Cell(NR, pci, channel)
	}
	return Cell(LTE, pci, channel)
}
