package powerlog

import (
	"slices"
	"strings"

	"cgmap/storage/format/internal/table"
)

// This file holds all that is known of loggers and of their columns' names. A name here is in lower
// case without punctuation, and spaces separate those that mean the same.

// logger is a program or a device whose logs need more than their columns' names tell.
type logger struct {
	name string
	// signature are columns that all its logs have.
	signature string
	// power and receiver are the columns to take, where the log has one of them.
	power, receiver string
	// misnamed are columns that do not hold what their names say. They are read only if a flag names them.
	misnamed string
	// unsigned means that the levels in power are dBm, which some versions write without the sign.
	unsigned bool
	// aboveSea and aboveGround say what a plain "altitude" is measured from.
	aboveSea, aboveGround bool
	ageUnit               string
	// partial means that rows of one time are not all that was heard then.
	partial bool
	// finalIDs means that its ids are complete as they stand.
	finalIDs bool
}

// loggers has a row in docs/logs.md for each of its own.
var loggers = []logger{
	{name: "cgmap", signature: "powerdbm level heightdatum", partial: true, finalIDs: true},
	{name: "G-NetTrack", signature: "timestamp operatorname cellid", power: "level rsrp", aboveSea: true},
	{name: "Network Survey", signature: "devicetime missionid recordnumber", power: "rsrp ssrsrp rscp signalstrength", receiver: "deviceserialnumber", aboveSea: true, ageUnit: "ms"},
	{name: "Tower Collector", signature: "mcc cellid measuredat", power: "dbm", aboveSea: true},
	{name: "WiGLE", signature: "mac authmode firstseen", misnamed: "frequency", aboveSea: true, partial: true},
	{name: "Kismet", signature: "phyname sourcemac datasource", power: "signal", receiver: "datasource", aboveSea: true, partial: true},
	{name: "TEMS", signature: "time ms messagetype", receiver: "ms", aboveSea: true},
	{name: "Meshtastic", signature: "from sendername senderlat rxlat", power: "rxrssi", aboveSea: true},
	{name: "OpenTX and EdgeTX", signature: "date time 1rssdb", power: "1rssdb", misnamed: "ele", unsigned: true, aboveGround: true},
	{name: "OpenTX and EdgeTX", signature: "date time rud ele thr", misnamed: "ele", aboveGround: true},
}

// A role is what a column is for. Its stems come in ranks, as table.Ranked takes them.
type role struct {
	what, flag string
	ranks      []string
	anyWillDo  bool // several columns of one rank say the same thing
}

const (
	latStems = "lat latitude breite breitengrad latitud"
	lonStems = "lon lng long longitude länge längengrad longitud"
	// pairStems name a column that holds a whole position.
	pairStems = "gps gnss position pos location coordinates coordinate coords latlon latlng latlong latitudelongitude " + lonFirstStems + " geometry geom wkt"
	// lonFirstStems are those of them that put the longitude first.
	lonFirstStems = "lonlat lnglat longlat longitudelatitude"
	// cellPowers measure one cell's signal. RSSI holds all on its channel.
	cellPowers = "rsrp ssrsrp ltersrp nrrsrp rscp"
	// senderWords name the end of a link that transmits.
	senderWords = "sender tx from node"
	heightWords = "alt altitude height agl"
	// ratioWords name a level that is in dB whatever its column says.
	ratioWords = "snr sinr cinr cnr rsrq ecio ecno"
	seaWords   = "msl amsl asl sea sealevel hae ellipsoid ellipsoidal abs absolute"
)

var (
	latRole   = role{what: "latitude", flag: "--lat-column", ranks: []string{latStems, "y"}}
	lonRole   = role{what: "longitude", flag: "--lon-column", ranks: []string{lonStems, "x"}}
	powerRole = role{what: "power", flag: "--power-column", ranks: []string{
		"power pwr powerlevel rssi rss lev rxlev rxlevel rxpower prx signal signalstrength signallevel channelpower " + cellPowers,
		"level pegel amplitude dbm dbfs", "*rsrp *rscp *rxlev *lev", "*rssi *rss",
	}}
	timeRole = role{what: "time", flag: "--time-column", anyWillDo: true, ranks: []string{
		"unix unixtime unixtimestamp epoch epochtime timeunix posix", "timestamp datetime ts", "time utc zeit uhrzeit", "t elapsed elapsedtime s ms",
		"devicetime systemtime logtime timeboot firstseen",
	}}
	heightRole = role{what: "height", flag: "--height-column", ranks: []string{
		"agl heightagl altagl altitudeagl heightaboveground altitudeaboveground relalt altrel relativealt relativealtitude heightabovetakeoff altitudeabovetakeoff",
		"height alt altitude höhe",
		"altmsl altamsl altasl althae altitudemsl altitudeamsl altitudeasl altitudehae heightmsl heightamsl heightasl heighthae msl amsl hae " +
			"mslalt mslaltitude absalt absolutealtitude altitudeabovesealevel heightabovesealevel ellipsoidheight ellipsoidalheight",
		"ele elev elevation",
	}}
	receiverRole = role{what: "receiver", flag: "--device-column", anyWillDo: true, ranks: []string{
		"device deviceid devicename receiver receiverid rig", "imei phone handset ue ueid devicemodel",
	}}
)

// Stems of the columns that no flag names.
const (
	dateStems       = "date datum"
	fixStems        = "fix fixtype fixquality fixstatus fixvalid hasfix"
	accuracyStems   = "accuracy acc hacc horizontalaccuracy accuracyhorizontal horizaccuracy haccuracy locationaccuracy eph horizontalerror latitudeerror laterror"
	ageStems        = "locationage fixage age"
	dilutionStems   = "hdop"
	satelliteStems  = "sats satellites numsatellites numsats nsats numsv satcount satellitesused satellitesvisible"
	scanStems       = "scan scanid scannumber scanno scanindex groupnumber"
	servingStems    = "servingcell serving isserving registered isregistered"
	neighbourStems  = "neighboring neighbouring neighbor neighbour isneighbor isneighbour"
	technologyStems = "networktech tech technology rat nettype networktype networkmode radio act type"
	txPowerStems    = "tpwr txpower txpwr"
	channelStems    = "earfcn nrarfcn narfcn uarfcn arfcn bcch channel chan ch channelnumber"
	// scopeStems name what an id may be unique only within, or divided into.
	scopeStems     = "operator operatorname plmn mnc lac tac ssbindex ssbidx beam beamid beamindex"
	frequencyStems = "frequency freq frequenz centerfrequency centrefrequency centerfreq carrierfrequency"
)

// identity is a way in which logs name a transmitter.
type identity struct {
	// parts are the columns that make the id together.
	parts []string
	// local means that an id is unique only on its channel.
	local bool
	// cellular and wiFi mean that a receiver hears many such transmitters in one scan.
	cellular, wiFi bool
	// sender means that it names the end of a link that may be the moving one.
	sender bool
}

const pciStems = "pci physicalcellid physicalcellidentity physcellid phycellid physicallayeridentity pscpci"

// identities are in the order of preference. Failing them all, the channel is the id.
var identities = []identity{
	{parts: []string{"transmitter transmitterid txid"}},
	{parts: []string{"gateway gatewayid gatewayname gatewayeui gw gwid gweui gwaddr hotspot hotspotid hotspotname"}},
	{parts: []string{"bssid mac macaddress macaddr sourcemac"}, wiFi: true},
	{parts: []string{pciStems}, local: true, cellular: true},
	{parts: []string{table.NodeStems, "cellid cid ci sector sectorid"}, cellular: true},
	{parts: []string{"rawcellid eci nci ecgi cgi"}, cellular: true},
	{parts: []string{"cellidentity"}, local: true, cellular: true},
	{parts: []string{"cellid cid ci cell cellname"}, cellular: true},
	{parts: []string{"psc scramblingcode bsic"}, local: true, cellular: true},
	{parts: []string{"from sender senderid sendername " + table.NodeStems}, sender: true},
	{parts: []string{"beacon beaconid anchor anchorid ap apid site siteid bs bts basestation tx ssid"}},
}

const (
	// qualifierWords say which cell or link a column is of, and not what it holds.
	qualifierWords = "all info serving pcell primary best top lte nr 5g 4g nr5g ss ssb ue dl downlink"
	neighbourWords = "neighbor neighbour neighbors neighbours neigh nb nbr ncell nc n detected"
	// idWords and idEndings mark a column that may name transmitters, unless it has one of otherIDWords.
	idWords      = "pci psc bsic cid eci nci ssid gateway gw beacon anchor tag node site sector station tower operator plmn mnc beam serial"
	idEndings    = "id identity identifier name addr address mac eui"
	otherIDWords = "session message msg frame packet record row event test file user mission trip pos lat latitude lon long longitude distance valid"
	// noIDs stand for an unknown id or channel.
	noIDs = "- -- -1 n/a na #n/a nan null none unknown 65535 268435455 2147483647 4294967295 9223372036854775807"
)

// synonyms are the names that one thing has for the serving cell and for its neighbours.
var synonyms = []string{pciStems + " psc cell", "level lev rxlev", channelStems}

// recognise returns the zero logger if the header is of none.
func recognise(header []table.Column) logger {
	for _, l := range loggers {
		if !slices.ContainsFunc(strings.Fields(l.signature), func(name string) bool { return !spelled(header, name).Present() }) {
			return l
		}
	}
	return logger{}
}

// spelled is the column with the first of the names that the header has.
func spelled(header []table.Column, names string) table.Column {
	for name := range strings.FieldsSeq(names) {
		if i := slices.IndexFunc(header, func(c table.Column) bool { return c.Spelling() == name }); i >= 0 {
			return header[i]
		}
	}
	return table.Column{}
}

// trusted leaves out the columns that the logger misnames.
func (l logger) trusted(header []table.Column) []table.Column {
	return table.Filter(header, func(c table.Column) bool { return !table.Among(c.Spelling(), l.misnamed) })
}
