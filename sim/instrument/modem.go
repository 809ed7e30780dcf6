package instrument

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

var (
	quectelModel = modemModel("modem", false)
	simcomModel  = modemModel("modem-simcom", true)
)

func modemModel(name string, simcom bool) Model {
	return Model{
		Name: name, Kind: Sensor, Transport: Serial, Baud: 115200, Driver: "modem", Carries: CarriesCells,
		Settings: []string{"interval_s: 0.000001"},
		New:      func(Options) Emulator { return &modem{simcom: simcom} },
	}
}

// modem is a Quectel or SIMCom module's AT port, with its echo on. It knows only its maker's commands,
// and reports whole decibels or tenths. An NR cell that serves is standalone; one that is heard
// beside an LTE serving cell is the second leg of EN-DC. Only a Quectel lists neighbours, and only on LTE.
type modem struct {
	simcom bool

	line   []byte
	asked  bool // for the serving cell, which the next measurement answers
	cells  []modemCell
	listed bool // the neighbours are known
	untold bool // and have not been asked for since
}

type modemCell struct {
	pci, channel int
	rsrp         float64
}

func (c modemCell) isNR() bool { return c.channel >= 100_000 }

func (m *modem) Connect(out []byte) []byte {
	*m = modem{simcom: m.simcom}
	return append(out, "\r\nRDY\r\n\r\n+CPIN: READY\r\n"...)
}

func (m *modem) Receive(out, in []byte) []byte {
	const maxLineBytes = 256
	for _, b := range in {
		if b == '\r' {
			out = m.execute(append(append(out, m.line...), '\r'), strings.TrimSpace(string(m.line)))
			m.line = m.line[:0]
		} else if len(m.line) < maxLineBytes {
			m.line = append(m.line, b)
		}
	}
	return out
}

func (m *modem) execute(out []byte, command string) []byte {
	switch {
	case command == "":
		return out
	case command == "AT":
		return append(out, "\r\nOK\r\n"...)
	case m.simcom && command == "AT+CPSI?", !m.simcom && command == `AT+QENG="servingcell"`:
		m.asked = true
		return out
	case !m.simcom && command == `AT+QENG="neighbourcell"`:
		m.untold = false
		return append(m.appendNeighbours(append(out, "\r\n"...)), "\r\nOK\r\n"...)
	}
	return append(out, "\r\nERROR\r\n"...)
}

func (m *modem) Measure(out []byte, state State) []byte {
	if !m.asked {
		return out
	}
	m.hear(state)
	m.asked, out = false, append(out, "\r\n"...)
	if m.simcom {
		out = m.appendSystemInformation(out)
	} else {
		out, m.untold = m.appendServingCell(out), m.listed && len(m.cells) > 0
	}
	return append(out, "\r\nOK\r\n"...)
}

// Unfinished reports whether a part of the last measurement waits for the host's next question.
func (m *modem) Unfinished() bool { return m.untold }

// hear takes a lone transmitter for a cell, and a signal without a channel to be in band 3.
func (m *modem) hear(state State) {
	const defaultChannel = 1300
	signals := []Signal{{ID: "1", Power: state.Power}}
	m.cells, m.listed = m.cells[:0], false
	if state.Network != nil {
		signals, m.listed = state.Network.Signals, state.Network.Scan
	}
	for _, signal := range signals {
		channel, err := strconv.Atoi(signal.Channel)
		if err != nil {
			channel = defaultChannel
		}
		if pci, err := strconv.Atoi(signal.ID); err == nil && !math.IsNaN(float64(signal.Power)) {
			m.cells = append(m.cells, modemCell{pci, channel, clamp(float64(signal.Power), -156, -31)})
		}
	}
}

func (m *modem) secondLeg() (leg modemCell, found bool) {
	for _, c := range m.cells {
		if c.isNR() {
			return c, true
		}
	}
	return leg, false
}

func (m *modem) appendServingCell(out []byte) []byte {
	const serving = `+QENG: "servingcell",`
	if len(m.cells) == 0 {
		return append(out, serving+"\"SEARCH\"\r\n"...)
	}
	c := m.cells[0]
	if c.isNR() {
		return fmt.Appendf(out, serving+`"NOCONN","NR5G-SA","TDD",001,01,1A2B3C001,%d,2F01,%d,78,12,%.0f,-11,14,1,-`+"\r\n", c.pci, c.channel, c.rsrp)
	}
	lte := fmt.Sprintf(`"LTE","FDD",001,01,1A2B301,%d,%d,3,5,5,2F01,%.0f,-12,%.0f,11,27`, c.pci, c.channel, c.rsrp, c.rsrp+30)
	if leg, found := m.secondLeg(); found {
		return fmt.Appendf(out, serving+"\"NOCONN\"\r\n+QENG: %s\r\n+QENG: \"NR5G-NSA\",001,01,%d,%.0f,13,-11,%d,78,12,1\r\n", lte, leg.pci, leg.rsrp, leg.channel)
	}
	return fmt.Appendf(out, serving+"\"NOCONN\",%s\r\n", lte)
}

// appendNeighbours includes the serving cell, and a channel that is known but not being measured.
func (m *modem) appendNeighbours(out []byte) []byte {
	if !m.listed || len(m.cells) == 0 || m.cells[0].isNR() {
		return out
	}
	var inter []byte
	for _, c := range m.cells {
		values := fmt.Sprintf(`"LTE",%d,%d,-14,%.0f,%.0f,0,21,7,6,4`, c.channel, c.pci, c.rsrp, c.rsrp+30)
		if c.channel == m.cells[0].channel {
			out = fmt.Appendf(out, "+QENG: \"neighbourcell intra\",%s,62\r\n", values)
		} else if !c.isNR() {
			inter = fmt.Appendf(inter, "+QENG: \"neighbourcell inter\",%s\r\n", values)
		}
	}
	return append(append(out, inter...), "+QENG: \"neighbourcell inter\",\"LTE\",9435,-,-,-,-,-,-,0,6,3\r\n"...)
}

func (m *modem) appendSystemInformation(out []byte) []byte {
	if len(m.cells) == 0 {
		return append(out, "+CPSI: NO SERVICE,Online\r\n"...)
	}
	c := m.cells[0]
	if c.isNR() {
		return fmt.Appendf(out, "+CPSI: NR5G_SA,Online,001-01,0x2F01,4955280,%d,NR5G_BAND78,%d,%.0f,-110,240\r\n", c.pci, c.channel, 10*c.rsrp)
	}
	out = fmt.Appendf(out, "+CPSI: LTE,Online,001-01,0x2F01,27439873,%d,EUTRAN-BAND3,%d,5,5,-120,%.0f,%.0f,15\r\n", c.pci, c.channel, 10*c.rsrp, 10*c.rsrp+300)
	if leg, found := m.secondLeg(); found {
		out = fmt.Appendf(out, "+CPSI: NR5G_NSA,%d,NR5G_BAND78,%d,%.0f,-110,95\r\n", leg.pci, leg.channel, 10*leg.rsrp)
	}
	return out
}
