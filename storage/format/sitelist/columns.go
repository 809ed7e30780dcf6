package sitelist

import (
	"fmt"
	"slices"
	"strings"

	"cgmap/storage/format/internal/table"
)

// idRanks follow a log's, so that both name a cell in the same way.
var idRanks = []string{
	"id", "transmitter transmitterid txid", "gateway gatewayid gw gwid gatewayeui", "bssid mac macaddress",
	"pci physicalcellid physicalcellidentity physcellid nrpci ltepci", "eci nci ecgi cgi", "cellid cid ci cellidentity",
	"cell cellname sectorname sectorid", "node nodeid", "name", "site siteid sitename station stationid",
}

type columns struct {
	id                                          []table.Column
	lat, lon, height, frequency, channel, power table.Column
	azimuth, beamwidth                          table.Column
	tilts                                       []table.Column // to be summed
	count                                       int
}

func matchColumns(names []string, idColumns string) (columns, table.Match) {
	header := table.NewHeader(names)
	c := columns{count: len(names)}
	var m table.Match
	aboveGround := table.Filter(header, func(c table.Column) bool {
		return !c.HasWord("msl amsl asl sea ground building terrain") || c.HasWord("above") && c.HasWord("ground")
	})
	horizontal := table.Filter(header, func(c table.Column) bool { return !c.HasWord("v vertical vert") })
	for _, want := range []struct {
		column  *table.Column
		matches []table.Column
	}{
		{&c.lat, table.Ranked(header, "lat latitude breite breitengrad latitud", "*lat *latitude", "y")},
		{&c.lon, table.Ranked(header, "lon lng long longitude länge längengrad longitud", "*lon *lng *long *longitude", "x")},
		{&c.height, table.Ranked(aboveGround, "height antennaheight antheight agl heightagl höhe antennenhöhe hba", "*height *agl")},
		{&c.frequency, table.Ranked(header, "frequency freq frequenz dlfrequency dlfreq downlinkfrequency txfrequency", "*frequency *freq")},
		{&c.channel, table.Ranked(header, "earfcn dlearfcn earfcndl nrarfcn ssbarfcn uarfcn arfcn bcch", "channel")},
		{&c.azimuth, table.Ranked(header, "azimuth azimut az azi bearing direction dir orientation", "*azimuth")},
		{&c.beamwidth, table.Ranked(horizontal, "beamwidth hbw hpbw hbeamwidth", "*beamwidth")},
		// A transmitter's own output, without its antenna's gain, is not the EIRP.
		{&c.power, table.Ranked(header, "*eirp", "power")},
	} {
		if *want.column = table.First(want.matches); want.column.Present() {
			m.Found++
		}
		if len(want.matches) > 1 && m.Err == nil {
			m.Err = fmt.Errorf("the columns %s could mean the same: keep one of them", table.Listed(want.matches))
		}
	}
	c.tilts = table.Filter(header, func(c table.Column) bool { return c.HasWord("tilt downtilt mtilt etilt") })
	if total := table.Filter(c.tilts, func(c table.Column) bool { return !c.HasWord("m mech mechanical mtilt e elec electrical etilt") }); total != nil {
		c.tilts = total[:1]
	}
	var err error
	if c.id, err = findID(header, idColumns); err != nil {
		m.Err = err
	}
	switch {
	case m.Err != nil:
	case c.lat.Present() != c.lon.Present(), table.IsLength(c.lat.Unit), !c.lat.Present() && table.Ranked(header, "*easting *northing") != nil:
		m.Err = fmt.Errorf("positions must be a latitude and a longitude in WGS 84 degrees, but the columns are %s", table.Listed(header))
	case m.Found == 0 && idColumns == "" && len(header) > 1 && c.id[0].Stem != "id":
		m.Err = table.ErrNoHeader // a title, such as "Site list"
	}
	return c, m
}

func findID(header []table.Column, chosen string) ([]table.Column, error) {
	if chosen != "" {
		var found []table.Column
		for name := range strings.SplitSeq(chosen, ",") {
			i := slices.IndexFunc(header, func(c table.Column) bool { return strings.EqualFold(c.Name, strings.TrimSpace(name)) })
			if i < 0 {
				return nil, fmt.Errorf("transmitters.id_column names %q, but the columns are %s", name, table.Listed(header))
			}
			found = append(found, header[i])
		}
		return found, nil
	}
	id := table.First(table.Ranked(header, idRanks...))
	if !id.Present() {
		return nil, fmt.Errorf("none of the columns %s is known to be the id: name it in transmitters.id_column", table.Listed(header))
	}
	if node := table.First(table.Ranked(header, table.NodeStems)); node.Present() && table.Among(id.Stem, "cellid cid ci sectorid") {
		return []table.Column{node, id}, nil
	}
	if sector := table.First(table.Ranked(header, "sector")); sector.Present() && table.Among(id.Stem, "node nodeid name site siteid sitename") {
		return []table.Column{id, sector}, nil
	}
	return []table.Column{id}, nil
}

// takeUnits reports whether the fields are a second header row, of units, and if so applies them.
func (c *columns) takeUnits(fields []string) bool {
	return !slices.ContainsFunc(fields, table.HasDigit) && table.TakeUnits(fields, &c.lat, &c.height, &c.frequency, &c.power)
}
