package powerlog

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cgmap/storage/format/internal/table"
)

// naming is how a row says whose signals it holds.
type naming struct {
	identity   identity
	serving    signal
	neighbours []signal
	// witness is a second way to name the transmitter, which shows where one id stands for several.
	witness                []table.Column
	isServing, isNeighbour table.Column
	// possibleIDs may name transmitters, in a log where no column is known to.
	possibleIDs []table.Column
	// channelTechnology and powerTechnology are what the columns' names say of how channels are numbered.
	channelTechnology, powerTechnology table.Technology
	// scan has the same text in the rows of a scan.
	scan table.Column
	// servingOnly means that each row is of the cell that served, which is a scan as deep as the strongest.
	servingOnly bool
}

// signal is the columns of one of the transmitters in a row.
type signal struct {
	id                        []table.Column
	channel, frequency, power table.Column
}

func (s signal) named() bool { return len(s.id) > 0 || s.channel.Present() || s.frequency.Present() }

// slot tells the transmitters in a row apart. It is zero for a column with no number.
type slot struct {
	neighbour bool
	number    string
}

// label is what a column holds, and of which of the row's transmitters.
type label struct {
	slot
	core string
}

var gluedNeighbour = regexp.MustCompile(`^n(rxlev|e?arfcn|cell|cellid|pci|rsrp|rssi)(\d+)$`)

func labelOf(c table.Column) label {
	if match := gluedNeighbour.FindStringSubmatch(c.Spelling()); match != nil {
		return label{slot{true, match[2]}, match[1]}
	}
	var l label
	var kept []string
	for _, word := range c.Words {
		bare := strings.TrimRightFunc(word, table.IsDigit)
		if bare != word {
			l.number = word[len(bare):]
		}
		if table.Among(bare, neighbourWords) {
			l.neighbour = true
		} else if bare != "" && !table.Among(bare, qualifierWords) {
			kept = append(kept, bare)
		}
	}
	l.core = table.StemOf(kept)
	// "Serving Cell RSRP" is an RSRP, but a "Cell ID" is no plain id.
	if rest, found := strings.CutPrefix(l.core, "cell"); found && rest != "" && !table.Among(rest, "id identity name") {
		l.core = rest
	}
	return l
}

func withCore(header []table.Column, cores string) []table.Column {
	return table.Filter(header, func(c table.Column) bool { return table.Among(labelOf(c).core, cores) })
}

func inSlot(header []table.Column, s slot) []table.Column {
	return table.Filter(header, func(c table.Column) bool { return labelOf(c).slot == s })
}

// beside chooses the column that goes with a power, in a row that has both LTE's and NR's.
func beside(candidates []table.Column, power table.Column) table.Column {
	own := power.Technology()
	if own == "" {
		return table.First(candidates)
	}
	for _, want := range []table.Technology{own, ""} {
		if i := slices.IndexFunc(candidates, func(c table.Column) bool { return c.Technology() == want }); i >= 0 {
			return candidates[i]
		}
	}
	return table.Column{}
}

// find returns nil unless the header has every part.
func (i identity) find(header []table.Column, power table.Column) []table.Column {
	var found []table.Column
	for _, part := range i.parts {
		c := beside(withCore(header, part), power)
		if !c.Present() {
			return nil
		}
		found = append(found, c)
	}
	return found
}

func (c *columns) findNames(header []table.Column, options Options, rows sample) error {
	c.serving.power = c.power
	if options.ID == None {
		return nil
	}
	powerSlot := labelOf(c.power).slot
	trusted := c.logger.trusted(header)
	own := inSlot(trusted, powerSlot)
	if powerSlot != (slot{}) {
		own = append(own, inSlot(trusted, slot{})...)
	}
	c.serving.channel, c.serving.frequency = beside(withCore(own, channelStems), c.power), beside(withCore(own, frequencyStems), c.power)
	c.isServing, c.isNeighbour = optional(header, servingStems), optional(header, neighbourStems)
	if options.ID == "" {
		c.recogniseID(own, rows)
	} else if err := c.takeID(header, options.ID); err != nil {
		return err
	}
	c.channelTechnology, c.powerTechnology = c.serving.channel.Technology(), c.power.Technology()
	if c.identity.wiFi {
		c.powerTechnology = table.WiFi
	}
	if options.Neighbours {
		c.findNeighbours(header, powerSlot, rows)
	}
	return nil
}

func (c *columns) recogniseID(header []table.Column, rows sample) {
	filled := func(id []table.Column) bool {
		return slices.ContainsFunc(rows, func(fields []string) bool { return joinID(id, fields) != "" })
	}
	for _, i := range identities {
		found := i.find(header, c.power)
		switch {
		case found == nil:
		case c.serving.id == nil, !filled(c.serving.id) && filled(found):
			c.identity, c.serving.id = i, found
		case c.witness == nil && !i.local && (i.cellular && c.identity.local || c.identity.wiFi && i.cellular):
			c.witness = found
		}
	}
	if c.serving.id != nil && c.serving.id[0].Stem == "transmitter" && !c.logger.finalIDs && len(rows.values(c.serving.channel)) > 0 && arePCIs(c.serving.id, rows) {
		c.identity.local, c.identity.cellular = true, true
	}
	if id := optional(header, "id"); c.serving.id == nil && id.Present() && !counts(id, rows) {
		c.serving.id = []table.Column{id}
	}
	if scopes := table.Ranked(header, scopeStems); c.identity.cellular && c.witness == nil && scopes != nil {
		c.witness = slices.Concat(scopes, c.serving.id)
	}
	if band := optional(header, "band"); !c.serving.named() {
		c.serving.channel = band
	}
}

// findPossibleIDs is for a log in which no id is known, so that its transmitters are not mixed in silence.
func (c *columns) findPossibleIDs(header []table.Column, rows sample) {
	const most = 16
	endings := strings.Fields(idEndings)
	c.possibleIDs = table.Filter(header, func(column table.Column) bool {
		core := labelOf(column).core
		likeID := column.HasWord(idWords) || slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(core, ending) })
		inUse := slices.Contains([]string{c.power.Name, c.time.Name, c.receiver.Name}, column.Name)
		return likeID && !inUse && column.Unit == "" && !column.HasWord(otherIDWords) && !labelOf(column).neighbour && !counts(column, rows)
	})
	c.possibleIDs = c.possibleIDs[:min(len(c.possibleIDs), most)]
}

func arePCIs(id []table.Column, rows sample) bool {
	const highestPCI = 1007
	return !slices.ContainsFunc(rows, func(fields []string) bool {
		n, err := strconv.Atoi(cmp.Or(joinID(id, fields), "0"))
		return err != nil || n > highestPCI
	})
}

// counts reports whether a column numbers the rows or the packets, and so names no transmitter.
func counts(c table.Column, rows sample) bool {
	const fewIDs = 16
	distinct := map[string]bool{}
	var rises, changes, latest int
	for _, fields := range rows {
		distinct[c.In(fields)] = true
		if n, err := strconv.Atoi(c.In(fields)); err == nil && n != latest {
			changes++
			if n > latest {
				rises++
			}
			latest = n
		}
	}
	return len(rows) == 0 || 2*len(distinct) > len(rows) || len(distinct) > fewIDs && 10*rises > 9*changes
}

// takeID uses the columns that the user names. A channel among them is not a part of the id, but follows it.
func (c *columns) takeID(header []table.Column, chosen string) error {
	names := strings.Split(chosen, ",")
	if _, err := named(header, "", chosen); err == nil {
		names = []string{chosen}
	}
	local := false
	for _, name := range names {
		matches, err := named(header, "--id-column", name)
		if err != nil {
			return err
		}
		switch column, core := matches[0], labelOf(matches[0]).core; {
		case table.Among(core, channelStems):
			c.serving.channel, local = column, true
		case table.Among(core, frequencyStems):
			c.serving.channel, c.serving.frequency, local = table.Column{}, column, true
		default:
			c.serving.id = append(c.serving.id, column)
		}
	}
	if i := slices.IndexFunc(identities, func(i identity) bool { return i.find(c.serving.id, table.Column{}) != nil }); i >= 0 {
		c.identity = identities[i]
	}
	c.identity.local, c.identity.sender = c.identity.local || local, false
	return nil
}

// findNeighbours takes each further slot that has the counterparts of the serving cell's id and power.
func (c *columns) findNeighbours(header []table.Column, serving slot, rows sample) {
	slots := map[slot][]table.Column{}
	var order []slot
	for _, column := range header {
		if s := labelOf(column).slot; s != serving && s != (slot{}) {
			if slots[s] = append(slots[s], column); len(slots[s]) == 1 {
				order = append(order, s)
			}
		}
	}
	var unnamed []table.Column
	for _, s := range order {
		counterpart := func(of table.Column) table.Column {
			cores := labelOf(of).core
			for _, same := range synonyms {
				if table.Among(cores, same) {
					cores = same
				}
			}
			return beside(withCore(slots[s], cores), c.power)
		}
		n := signal{power: counterpart(c.power), channel: counterpart(c.serving.channel), frequency: counterpart(c.serving.frequency)}
		for _, part := range c.serving.id {
			n.id = append(n.id, counterpart(part))
		}
		switch complete := len(n.id) > 0 && !slices.ContainsFunc(n.id, func(c table.Column) bool { return !c.Present() }); {
		case n.power.Present() && complete:
			c.neighbours = append(c.neighbours, n)
		case s.neighbour && len(rows.values(n.power)) > 0:
			unnamed = append(unnamed, n.power)
		}
	}
	if len(unnamed) > 0 {
		c.notes = append(c.notes, fmt.Sprintf("the neighbours in %q and the like are left out, since they lack the kind of id that the serving cell has: "+
			"--id-column can name a kind that both have", unnamed[0].Name))
	}
}

// findScans tells the rows of a scan by a column that numbers it, or by a time that several transmitters share.
func (c *columns) findScans(header []table.Column, rows sample) {
	if !c.serving.named() || len(c.neighbours) > 0 {
		return
	}
	if c.scan = optional(header, scanStems); c.scan.Present() || c.logger.partial || !c.identity.cellular && !c.identity.wiFi {
		return
	}
	changes, shared := 0, 0
	for i := 1; i < len(rows); i++ {
		if joinID(c.serving.id, rows[i]) == joinID(c.serving.id, rows[i-1]) {
			continue
		}
		changes++
		if at := c.time.In(rows[i]); at != "" && at == c.time.In(rows[i-1]) {
			shared++
		}
	}
	// A logger of the serving cell alone does so only at a handover.
	if 4*shared > len(rows) {
		c.scan = c.time
	}
	// A scanner that visits the cells in turn changes far more often, and a row of its says nothing of the others.
	c.servingOnly = c.identity.cellular && c.time.Present() && 4*changes <= len(rows)
}

// idIn is empty where the column does not give one.
func idIn(c table.Column, fields []string) string {
	text := c.Text(fields)
	if text == "" || unknownIDs[strings.ToLower(text)] && c.Stem != "transmitter" {
		return ""
	}
	return table.ParseID(c.Ungrouped(text))
}

var unknownIDs = func() map[string]bool {
	set := map[string]bool{}
	for id := range strings.FieldsSeq(noIDs) {
		set[id] = true
	}
	return set
}()

// joinID is empty without the last part: a node alone is not one of its cells.
func joinID(parts []table.Column, fields []string) string {
	id := ""
	for _, c := range parts {
		switch part := idIn(c, fields); {
		case id == "" || part == "":
			id = part
		default:
			id += "/" + part
		}
	}
	return id
}
