package powerlog

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"cgmap/model/units"
	"cgmap/storage/format/internal/table"
)

// maxLevelDBm is beyond any instrument. Phones and loggers write such numbers for "no value".
const maxLevelDBm = 300

var errNoValue = errors.New("no level")

// levels is how a row's power is read.
type levels struct {
	power    table.Column
	quantity units.Quantity
	unsigned bool
	// stated means that a flag or the logger has said what the levels are, whatever their unit.
	stated     bool
	technology table.Column
	txPower    table.Column
}

func (c *columns) findPower(header []table.Column, options Options) (err error) {
	c.technology, c.txPower = optional(header, technologyStems), optional(header, txPowerStems)
	switch own := spelled(header, c.logger.power); {
	case options.Power != "":
		c.power, err = powerRole.find(header, options.Power)
	case own.Present():
		c.power = own
	default:
		c.power, err = powerRole.only(powerCandidates(header))
	}
	switch {
	case err != nil:
		return err
	case !c.power.Present():
		return powerRole.absent(header)
	case c.power.Unit == table.Voltage:
		return fmt.Errorf("column %q is a voltage or a field strength: convert it to dBm", c.power.Name)
	}
	return nil
}

func powerCandidates(header []table.Column) []table.Column {
	serving := table.Filter(header, func(c table.Column) bool { return !labelOf(c).neighbour })
	matches := table.Ranked(serving, powerRole.ranks...)
	hasCells := slices.ContainsFunc(identities, func(i identity) bool { return i.cellular && withCore(serving, i.parts[len(i.parts)-1]) != nil })
	if ofCell := table.Ranked(serving, cellPowers, "*rsrp *rscp"); hasCells && ofCell != nil && spelled(header, "powerdbm").Name == "" {
		matches = ofCell
	}
	if matches == nil {
		matches = withCore(serving, cellPowers+" rssi")
	}
	// Numbered columns with an id each, such as pci_1, rsrp_1, pci_2 and rsrp_2, are one scan.
	if len(matches) > 1 && !slices.ContainsFunc(matches[1:], func(c table.Column) bool {
		first, l := labelOf(matches[0]), labelOf(c)
		return l.core != first.core || l.number == first.number || !slices.ContainsFunc(identities, func(i identity) bool { return i.find(inSlot(serving, l.slot), c) != nil })
	}) {
		return matches[:1]
	}
	return matches
}

func quantityOf(c table.Column) units.Quantity {
	switch name := c.Spelling(); {
	case strings.Contains(name, "rsrp"):
		return units.RSRP
	case strings.Contains(name, "rscp"):
		return units.RSCP
	case strings.Contains(name, "rss"), strings.Contains(name, "rxlev"):
		return units.RSSI
	}
	return units.AnyPower
}

// settleLevels refuses levels that cannot be dBm, unless something says what they are.
func (c *columns) settleLevels(options Options, rows sample) error {
	c.quantity = quantityOf(c.power)
	if c.power.Unit == "" && c.power.HasWord(ratioWords) {
		c.power.Unit = "db"
	}
	if c.inTenths(rows) {
		return fmt.Errorf("the levels in column %q are below -%d, and may be tenths or hundredths of a dBm: convert them to dBm", c.power.Name, maxLevelDBm)
	}
	const mostReceivedDBm = 20
	var positive, all int
	for _, text := range rows.values(c.power) {
		if power, err := table.ParsePower(text, c.power.Unit); err == nil && power != 0 && !slices.Contains([]units.DBm{99, 127, 255}, power) && power <= maxLevelDBm {
			all++
			if power > mostReceivedDBm {
				positive++
			}
		}
	}
	mostlyPositive := 2*positive > all
	saysRelative := slices.ContainsFunc(rows, func(fields []string) bool { return slices.Contains(fields, string(units.Relative)) })
	switch {
	case options.Levels == Relative:
		c.stated, c.quantity = true, units.Uncalibrated
	case options.Levels != "":
		c.stated, c.unsigned = true, options.Levels == Unsigned
	case c.logger.unsigned && strings.HasSuffix(c.power.Stem, "rss"):
		if c.stated, c.unsigned = true, mostlyPositive; c.unsigned {
			c.notes = append(c.notes, fmt.Sprintf("column %q is read as dBm without its minus sign, as %s write it", c.power.Name, c.logger.name))
		}
	case c.power.Unit == "db":
		note := fmt.Sprintf("column %q is in dB, so the levels are relative: --levels dbm says that they are calibrated", c.power.Name)
		if mostlyPositive {
			note += ", and --levels unsigned that they are dBm without the minus sign"
		}
		c.notes = append(c.notes, note)
	case mostlyPositive && !c.relative() && !saysRelative:
		return fmt.Errorf("most levels in column %q are over +%d, which no antenna receives: "+
			"give --levels unsigned if they are dBm without the minus sign, or --levels relative if they are dB on a scale of their own; "+
			"a percentage, an ASU or a radio's raw count must be converted to dBm first", c.power.Name, mostReceivedDBm)
	}
	return nil
}

// inTenths tells scaled levels from a code for no value by their being all too low, and of several values.
func (l *levels) inTenths(rows sample) bool {
	const mostCodes = 2
	distinct := map[units.DBm]bool{}
	for _, text := range rows.values(l.power) {
		switch power, err := table.ParsePower(text, l.power.Unit); {
		case err != nil || power >= 0:
		case power >= -maxLevelDBm:
			return false
		default:
			distinct[power] = true
		}
	}
	return len(distinct) > mostCodes
}

func (l *levels) relative() bool {
	return l.quantity == units.Uncalibrated || !l.stated && (l.power.Unit == "db" || l.power.Unit == "dbfs")
}

func (l *levels) technologyIn(fields []string) table.Technology {
	return table.Technologies[strings.ToLower(l.technology.In(fields))]
}

// quantityIn knows that a phone's plain "level" is another quantity in each kind of network.
func (l *levels) quantityIn(fields []string) units.Quantity {
	if l.relative() {
		return units.Uncalibrated
	}
	if l.quantity == units.AnyPower && l.technology.Present() && !l.power.HasWord("power") {
		switch l.technologyIn(fields) {
		case table.LTE, table.NR:
			return units.RSRP
		case table.UMTS:
			return units.RSCP
		default:
		}
	}
	return l.quantity
}

func (l *levels) read(c table.Column, fields []string) (units.DBm, error) {
	text := c.In(fields)
	if table.Missing(text) {
		return 0, errNoValue
	}
	power, err := table.ParsePower(text, c.Unit)
	switch {
	case err != nil:
		return 0, c.Blame(fields, err)
	case !(math.Abs(float64(power)) <= maxLevelDBm):
		return 0, errNoValue
	case l.unsigned && power > 0:
		return -power, nil
	}
	return power, nil
}
