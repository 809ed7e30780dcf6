package textmeter

import (
	"bytes"
	"regexp"
	"strings"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/ident"
)

// columnSeparators alone divide a line that has an id and any of them, since an id may hold spaces and colons.
const columnSeparators = ",;|\t"

var macAddress = regexp.MustCompile(`\b[[:xdigit:]]{2}([:-][[:xdigit:]]{2}){5}\b`)

// column counts from 1, and is empty if the line has too few.
func column(line []byte, position int) []byte {
	for range position - 1 {
		end := bytes.IndexAny(line, columnSeparators)
		if end < 0 {
			return nil
		}
		line = line[end+1:]
	}
	if end := bytes.IndexAny(line, columnSeparators); end >= 0 {
		line = line[:end]
	}
	return trim(line)
}

// hyphenateMACs keeps their colons from separating fields.
func hyphenateMACs(line []byte) []byte {
	return macAddress.ReplaceAllFunc(line, func(mac []byte) []byte { return bytes.ReplaceAll(mac, []byte(":"), []byte("-")) })
}

// identify spells the id as a log's reader does.
func identify(r device.Reading, id string) (named device.Reading, problem string) {
	source := ident.Source{Transmitter: strings.Trim(id, ` "`)}
	if at := strings.LastIndexByte(source.Transmitter, '@'); at > 0 && strings.Trim(source.Transmitter[at+1:], "0123456789") == "" {
		source.Channel = source.Transmitter[at+1:]
		if known, ok := ident.GuessCell(source.Transmitter[:at], source.Channel); ok {
			source = known
		}
	} else if macAddress.FindString(source.Transmitter) == source.Transmitter {
		source.Transmitter = strings.ToLower(strings.ReplaceAll(source.Transmitter, "-", ":"))
	}
	switch {
	case source.Transmitter == "":
		return r, "the id is missing or empty"
	case !ident.IsText(source.Transmitter):
		return r, "the id is too long, or is not text"
	}
	r.Transmitter, r.Channel, r.Frequency = source.Transmitter, source.Channel, source.Frequency
	return r, ""
}
