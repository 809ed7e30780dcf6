// Package cell names the cells of LTE and NR networks.
package cell

import (
	"strconv"

	"cgmap/model/survey"
	"cgmap/model/units"
)

// Technology is a kind of cellular network.
type Technology int

// The values of Technology.
const (
	LTE Technology = iota
	NR
)

// Source identifies a cell by its PCI and its channel's number, unless these are not possible.
func Source(technology Technology, pci, channel string) (source survey.Source, ok bool) {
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
	return survey.Source{Transmitter: strconv.FormatUint(id, 10) + "@" + channel, Channel: channel, Frequency: frequency(int(number))}, true
}

// Guess is Source where the technology is not stated. No NR band has a channel number as low as LTE's.
func Guess(pci, channel string) (source survey.Source, ok bool) {
	const lowestNRChannel = 80_000
	if number, _ := strconv.Atoi(channel); number >= lowestNRChannel {
		return Source(NR, pci, channel)
	}
	return Source(LTE, pci, channel)
}
