package powerlog

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/internal/table"
)

// maxRemembered bounds what is kept about transmitters, in a log that names a new one in every row.
const maxRemembered = 50_000

// sources names the signals in a log's rows.
type sources struct {
	first    map[string]firstHeard    // by survey.CanonicalID
	spelling map[string]string        // the same, by the text of a row
	carriers map[string]survey.Source // the latest of each id that is unique only on its channel
	reused   string                   // a warning
	scan     uint64
	scanKey  [2]string
}

type firstHeard struct {
	id        string
	frequency units.Hertz
	witness   string
}

// read names one of a row's signals. A neighbour with no channel of its own is on the serving cell's.
func (s *sources) read(c *columns, of signal, fields []string, mark byte) survey.Source {
	if !of.named() {
		return survey.Source{}
	}
	var source survey.Source
	if of.channel.Present() || of.frequency.Present() {
		source = c.carrier(of, fields, mark)
	} else {
		source = c.carrier(c.serving, fields, mark)
	}
	id := joinID(of.id, fields)
	if c.identity.local && c.identity.cellular && strings.HasPrefix(id, "-") { // a level, in a row whose fields have slipped
		id = ""
	}
	if c.identity.local && id != "" {
		source = s.onLatestCarrier(id, source)
	}
	switch {
	case len(of.id) == 0:
		source.Transmitter = source.Channel
	case id == "":
	case c.identity.local && source.Channel != "":
		source.Transmitter = id + "@" + source.Channel
	default:
		source.Transmitter = id
		if at := strings.LastIndexByte(id, '@'); source.Channel == "" && at > 0 && strings.TrimFunc(id[at+1:], table.IsDigit) == "" {
			source.Channel = id[at+1:]
		}
	}
	if source.Transmitter == "" {
		return source
	}
	witness := ""
	if of.power.Index == c.power.Index {
		witness = joinID(c.witness, fields)
	}
	return s.compare(source, witness, c)
}

// onLatestCarrier fills in the channel that the odd row leaves out, which would otherwise make two cells of one.
func (s *sources) onLatestCarrier(id string, carrier survey.Source) survey.Source {
	latest, known := s.carriers[id]
	if carrier.Channel == "" {
		return latest
	}
	if carrier != latest && (known || len(s.carriers) < maxRemembered) && len(id) <= survey.MaxIDBytes && carrier.Valid() {
		s.carriers[strings.Clone(id)] = survey.Source{Channel: strings.Clone(carrier.Channel), Frequency: carrier.Frequency}
	}
	return carrier
}

func (c *columns) carrier(of signal, fields []string, mark byte) survey.Source {
	source := survey.Source{Channel: idIn(of.channel, fields)}
	if source.Channel != "" {
		if number, err := strconv.Atoi(source.Channel); err == nil {
			technology := cmp.Or(c.technologyIn(fields), c.powerTechnology)
			source.Frequency = table.ChannelFrequency(cmp.Or(c.channelTechnology, technology), number)
		}
	}
	if text := of.frequency.In(fields); text != "" {
		frequency, err := table.ParseFrequency(text, of.frequency.Unit, mark)
		switch {
		case err == nil && source.Channel == "":
			source.Frequency, source.Channel = frequency, strconv.FormatFloat(float64(frequency)/1e6, 'f', -1, 64)+"MHz"
		case err == nil:
			source.Frequency = frequency
		case source.Channel == "":
			source.Channel = idIn(of.frequency, fields)
		}
	}
	return source
}

// compare gives an id its first spelling, and keeps one id's signals in different bands apart.
func (s *sources) compare(source survey.Source, witness string, c *columns) survey.Source {
	key, spelled := s.spelling[source.Transmitter]
	if !spelled {
		if len(s.spelling) == maxRemembered || !source.Valid() {
			return source
		}
		id := strings.Clone(source.Transmitter)
		key = survey.CanonicalID(id)
		s.spelling[id] = key
	}
	first := s.first[key]
	if first.id == "" || first.frequency == 0 && source.Frequency > 0 || first.witness == "" && witness != "" {
		first = firstHeard{cmp.Or(first.id, strings.Clone(source.Transmitter)), cmp.Or(first.frequency, source.Frequency), cmp.Or(first.witness, strings.Clone(witness))}
		s.first[key] = first
	}
	source.Transmitter = first.id
	const sameBand = 0.15 // Wi-Fi's channels at 5 GHz span 13 %
	if source.Frequency > 0 && math.Abs(float64(source.Frequency/first.frequency)-1) > sameBand {
		source.Transmitter += "@" + source.Channel
	}
	if witness != "" && witness != first.witness && s.reused == "" {
		var names []string
		for _, column := range c.witness {
			names = append(names, column.Name)
		}
		s.reused = fmt.Sprintf("%q stands for both %.40q and %.40q: if those are different cells, --id-column %q keeps them apart",
			first.id, first.witness, witness, strings.Join(names, ","))
	}
	return source
}

// scanOf numbers the scans from 1. It is zero in a log without them.
func (s *sources) scanOf(c *columns, fields []string) uint64 {
	key := [2]string{c.scan.In(fields), c.receiver.In(fields)}
	eachRow := len(c.neighbours) > 0 || c.servingOnly
	if !eachRow && key[0] == "" {
		return 0
	}
	if eachRow || key != s.scanKey {
		s.scan, s.scanKey = s.scan+1, key
	}
	return s.scan
}
