package modem

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"cgmap/drivers/internal/ident"
	"cgmap/model/units"
)

// role is what a line is about.
type role int

const (
	unrelated      role = iota
	serving             // begins a poll, with or without a cell
	secondary           // a further serving cell, as in EN-DC
	intraFrequency      // a neighbour on the serving cell's channel
	interFrequency
)

// reply is one line of a module's.
type reply struct {
	role     role
	maker    string
	measured bool // it has a cell and its level
	cell     ident.Source
	rsrp     units.DBm

	problem, warning string
}

// layout gives the positions of a cell's fields, from 0. One more follows the last of them in any
// whole line.
type layout struct {
	technology         ident.Technology
	pci, channel, rsrp int
}

var (
	// "servingcell",state,"LTE",duplex,MCC,MNC,cell,PCI,EARFCN,band,UL width,DL width,TAC,RSRP,RSRQ,...
	quectelLTE = layout{ident.LTE, 7, 8, 13}
	// The same from "LTE" on, on a line of its own.
	quectelAnchor = layout{ident.LTE, 5, 6, 11}
	// "NR5G-NSA",MCC,MNC,PCI,RSRP,SINR,RSRQ,ARFCN,band,...
	quectelNSA = layout{ident.NR, 3, 7, 4}
	// "servingcell",state,"NR5G-SA",duplex,MCC,MNC,cell,PCI,TAC,ARFCN,band,DL width,RSRP,RSRQ,...
	quectelSA = layout{ident.NR, 7, 9, 12}
	// "neighbourcell intra","LTE",EARFCN,PCI,RSRQ,RSRP,RSSI,...
	quectelNeighbour = layout{ident.LTE, 3, 2, 5}

	// LTE,mode,MCC-MNC,TAC,cell,PCI,band,EARFCN,DL width,UL width,RSRQ,RSRP,RSSI,SNR
	simcomLTE = layout{ident.LTE, 5, 7, 11}
	// NR5G_SA,mode,MCC-MNC,TAC,cell,PCI,band,ARFCN,RSRP,RSRQ,SNR
	simcomSA = layout{ident.NR, 5, 7, 8}
	// NR5G_NSA,PCI,band,ARFCN,RSRP,RSRQ,SNR,...
	simcomNSA = layout{ident.NR, 1, 3, 4}
	// NR5G,PCI,ARFCN,RSRQ,RSRP,SNR, in older firmware
	simcomOldNSA = layout{ident.NR, 1, 2, 4}
)

// fields are a line's values, without their quotes.
type fields []string

func (f fields) at(i int) string {
	if i >= len(f) {
		return ""
	}
	return strings.Trim(f[i], ` "`)
}

func parse(line string) (r reply) {
	if values, found := strings.CutPrefix(line, "+CPSI:"); found {
		r = parseSIMCom(strings.Split(values, ","))
		r.maker = "SIMCom"
		return r
	}
	// Some loggers and routers leave the prefix out.
	r = parseQuectel(strings.Split(strings.TrimPrefix(line, "+QENG:"), ","))
	r.maker = "Quectel"
	return r
}

func parseQuectel(f fields) reply {
	switch kind := f.at(0); {
	case kind == "servingcell" && (f.at(1) == "SEARCH" || len(f) <= 2):
		return reply{role: serving}
	case kind == "servingcell" && f.at(2) == "LTE":
		return quectelLTE.read(serving, f, false)
	case kind == "servingcell" && f.at(2) == "NR5G-SA":
		return quectelSA.read(serving, f, false)
	case kind == "servingcell":
		return unsupported(f.at(2))
	case kind == "LTE":
		return quectelAnchor.read(secondary, f, false)
	case kind == "NR5G-NSA":
		return quectelNSA.read(secondary, f, false)
	case kind == "neighbourcell intra" && f.at(1) == "LTE":
		return quectelNeighbour.read(intraFrequency, f, false)
	case kind == "neighbourcell inter" && f.at(1) == "LTE":
		return quectelNeighbour.read(interFrequency, f, false)
	case kind == "neighbourcell": // of another technology
		return reply{role: interFrequency}
	}
	return reply{}
}

func parseSIMCom(f fields) reply {
	switch system := f.at(0); {
	case system == "NR5G_NSA" && strings.Contains(f.at(2), "BAND"):
		return simcomNSA.read(secondary, f, true)
	case system == "NR5G_NSA", system == "NR5G" && len(f) == 6:
		return simcomOldNSA.read(secondary, f, true)
	case strings.EqualFold(system, "NO SERVICE") || f.at(1) != "Online":
		return reply{role: serving}
	case system == "LTE", system == "LTE CAT-M1", system == "LTE NB-IOT":
		return simcomLTE.read(serving, f, true)
	case system == "NR5G_SA":
		return simcomSA.read(serving, f, true)
	default:
		return unsupported(system)
	}
}

func unsupported(technology string) reply {
	return reply{role: serving, warning: fmt.Sprintf("the modem is on %.20q, and only LTE and NR cells are measured", technology)}
}

// read leaves a cell unmeasured if any field is one of the many signs for "none": a dash, 0, -1, 65535
// or -32768. Whether tenths are in use shows in the number itself, since the two ranges do not meet.
func (l layout) read(role role, f fields, maybeTenths bool) reply {
	r := reply{role: role}
	if len(f) <= max(l.pci, l.channel, l.rsrp)+1 {
		r.problem = "the line has too few fields"
		return r
	}
	source, known := ident.Cell(l.technology, f.at(l.pci), f.at(l.channel))
	value, err := strconv.ParseFloat(f.at(l.rsrp), 64)
	lowest, highest := units.RSRP.Range()
	r.rsrp = units.DBm(value)
	if maybeTenths && r.rsrp < lowest {
		r.rsrp /= 10
	}
	r.cell, r.measured = source, known && err == nil && r.rsrp >= lowest && r.rsrp <= highest
	if known && err == nil && !r.measured && value != 0 && value > float64(highest) && role == serving {
		r.warning = "the modem's RSRP is not in dBm, so it is left out"
	}
	return r
}

// harmless is an echo, an unsolicited report, or an NMEA sentence.
var harmless = regexp.MustCompile(`^(AT|\+[A-Z]+:|\$|RING$|$)`)

func isHarmless(line string) bool {
	return harmless.MatchString(line) && !strings.HasPrefix(line, "+QENG")
}
