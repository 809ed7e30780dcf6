package powerlog

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"cgmap/model/units"
)

// told spells rows as id=power/frequency#scan, with an n for a neighbour.
func told(rows []Row) string {
	var all []string
	for _, r := range rows {
		text := fmt.Sprintf("%s=%g", r.Source.Transmitter, r.Power)
		if r.Source.Frequency > 0 {
			text += fmt.Sprintf("/%gMHz", float64(r.Source.Frequency)/1e6)
		}
		if r.Scan > 0 {
			text += fmt.Sprintf("#%d", r.Scan)
		}
		if r.Neighbour {
			text += "n"
		}
		all = append(all, text)
	}
	return strings.Join(all, " ")
}

// at puts a position before each line.
func at(log string) string {
	header, rows, _ := strings.Cut(log, "\n")
	return "lat,lon," + header + "\n1,2," + strings.ReplaceAll(rows, "\n", "\n1,2,") + "\n"
}

var namings = []struct{ name, log, id, want string }{
	{"a PCI with its channel", "pci,earfcn,rsrp,rssi\n7,1300,-80,-50\n7.0,6300,-81,-50\n8,-1,-82,-50", "", "7@1300=-80/1815MHz 7@6300=-81/806MHz 8=-82"},
	{"a channel left out", "pci,earfcn,rsrp\n7,1300,-80\n7,,-81", "", "7@1300=-80/1815MHz 7@1300=-81/1815MHz"},
	{"a node's cell", "Node,CellID,PSC,NetworkTech,ARFCN,Level\n500,1,11,3G,10700,-80", "", "500/1=-80/2140MHz"},
	{"an empty column is passed over", "pci,eci,rsrp\n,128001,-80", "", "128001=-80"},
	{"a Wi-Fi scan", "time,BSSID,SSID,channel,rssi\n1,AA-BB-CC-00-11-22,x,6,-80\n1,aa:bb:cc:00:11:23,x,36,-81\n2,aa:bb:cc:00:11:22,x,6,-82", "",
		"aa:bb:cc:00:11:22=-80/2437MHz#1 aa:bb:cc:00:11:23=-81/5180MHz#1 aa:bb:cc:00:11:22=-82/2437MHz#2"},
	{"a serving cell is a scan of one", "time,pci,rsrp\n1,7,-80\n2,7,-81\n3,7,-82\n3,8,-83", "", "7=-80#1 7=-81#2 7=-82#3 8=-83#4"},
	{"cells visited in turn are no scan", "time,pci,rsrp\n1,7,-80\n2,8,-99\n3,7,-82\n4,8,-98", "", "7=-80 8=-99 7=-82 8=-98"},
	{"an access point's packets are no scan", "time,bssid,rssi\n1,a,-80\n2,a,-81\n3,a,-82\n4,b,-83", "", "a=-80 a=-81 a=-82 b=-83"},
	{"a numbered scan", "scan,pci,ss_rsrp\n0,7,-80\n0,8,-81\n1,7,-82", "", "7=-80#1 8=-81#1 7=-82#2"},
	{"gateways hop, and make no scan", "time,gateway_id,freq,rssi\n1,a,868.1,-80\n1,b,868.1,-81\n2,A,868.5,-82", "", "a=-80/868.1MHz b=-81/868.1MHz a=-82/868.5MHz"},
	{"one id in two bands", "node,freq_mhz,rssi\na,868,-80\na,2400,-81", "", "a=-80/868MHz a@2400MHz=-81/2400MHz"},
	{"frequencies alone", "Frequency (kHz),power\n433920,-80\n868000,-81", "", "433.92MHz=-80/433.92MHz 868MHz=-81/868MHz"},
	{"a counter", "id,rssi\n1,-80\n2,-81\n3,-82", "", "=-80 =-81 =-82"},
	{"an id that repeats", "id,rssi\n1,-80\n2,-81\n1,-82\n2,-83", "", "1=-80 2=-81 1=-82 2=-83"},
	{"guarded text", "transmitter,power_dbm\n'=1+1,-80\n'tis,-81\n-1,-82", "", "=1+1=-80 'tis=-81 -1=-82"},
	{"named columns", "site,beam,pci,rsrp\nx,3,7,-80", "site,beam", "x/3=-80"},
	{"a named channel", "code,ch,rsrp\n3,21,-80", "code,ch", "3@21=-80"},
	{"none", "pci,rsrp,n1_pci,n1_rsrp\n7,-80,8,-90", None, "=-80"},
	{"neighbours repeat the serving cell", "PCI,EARFCN,RSRP,NB1_EARFCN,NB1_PCI,NB1_RSRP,NB2_EARFCN,NB2_PCI,NB2_RSRP\n7,300,-80,300,7,-79,1300,7,-90\n7,300,-81,", "",
		"7@300=-80/2140MHz#1 7@1300=-90/1815MHz#1n 7@300=-81/2140MHz#2"},
	{"long names", "Serving Cell Identity,Serving Cell DL EARFCN,Serving Cell RSRP (dBm),Serving Cell Channel RSSI (dBm),Neighbor Cell Identity: N1,Neighbor Cell RSRP (dBm): N1\n" +
		"7,300,-80,-50,8,-90\n7,300,,,8,-91", "", "7@300=-80/2140MHz#1 8@300=-90/2140MHz#1n 8@300=-91/2140MHz#2n"},
	{"TEMS", "All-Serving Cell Identity,All-Serving Cell RSRP (dBm)[1],All-Neighbor Cell Identity[1],All-Neighbor Cell RSRP (dBm)[1]\n7,-80,8,-90", "", "7=-80#1 8=-90#1n"},
	{"Nemo", "RSRP (pcell),Physical layer identity (pcell),Channel number (pcell)\n-80,7,300", "", "7@300=-80"},
	{"QualiPoc", "EARFCN,PhyCellId,RSRP,RSSI\n300,7,-80,-50", "", "7@300=-80/2140MHz"},
	{"TTN Mapper", "nodeaddr,gwaddr,rssi,freq\nn,a,-80,868.1\nn,a,-81,868.3", "", "a=-80/868.1MHz a=-81/868.3MHz"},
	{"ChirpStack", "rxInfo.0.gatewayId,rxInfo.0.rssi,rxInfo.1.gatewayId,rxInfo.1.rssi\na,-80,b,-90", "", "a=-80#1 b=-90#1n"},
	{"Kismet", "phyname,sourcemac,destmac,frequency,signal,datasource\nx,AA:BB:CC:00:11:22,FF:FF:FF:FF:FF:FF,2437000,-80,s", "", "aa:bb:cc:00:11:22=-80/2437MHz"},
	{"WiGLE's frequency may be a device's class", "MAC,AuthMode,FirstSeen,Channel,Frequency,RSSI,Type\naa:bb:cc:00:11:22,x,,0,7936,-80,BLE", "", "aa:bb:cc:00:11:22=-80"},
	{"grouped digits", "pci,earfcn,rsrp\n7,\"1,300\",-80\n7,1.300,-81\n8,\"2,000\",-82", "", "7@1300=-80/1815MHz 7@1300=-81/1815MHz 8@2000=-82/2115MHz"},
	{"slipped fields", "pci,rsrp,nb1_pci,nb1_rsrp\n7,-80,-83,-50", "", "7=-80#1"},
	{"numbered groups", "pci_1,rsrp_1,pci_2,rsrp_2\n7,-80,8,-90", "", "7=-80#1 8=-90#1n"},
	{"glued names", "PSC,ARFCN,Level,NCell1,NARFCN1,NRxLev1\n7,300,-80,8,300,-90", "", "7@300=-80#1 8@300=-90#1n"},
	{"rows marked as neighbours", "groupNumber,pci,rsrp,servingCell\n4,7,-80,true\n4,8,-90,false", "", "7=-80#1 8=-90#1n"},
}

func TestTransmittersAreNamed(t *testing.T) {
	for _, c := range namings {
		if rows, _ := mustRead(t, at(c.log), Options{ID: c.id, Neighbours: true}); told(rows) != c.want {
			t.Errorf("%s: got %s, want %s", c.name, told(rows), c.want)
		}
	}
}

func TestTheIDGoesWithThePowersTechnology(t *testing.T) {
	rows, _ := mustRead(t, at("LTE PCI,EARFCN,LTE RSRP,NR PCI,NR ARFCN,NR SS-RSRP\n7,300,-80,500,640704,-90"), Options{Power: "NR SS-RSRP"})
	if got := told(rows); got != "500@640704=-90/3610.56MHz" {
		t.Errorf("got %s", got)
	}
}

func TestWhatMayMixSignalsGetsAWarning(t *testing.T) {
	for log, want := range map[string]string{
		"pci,eci,rsrp\n7,100,-80\n7,200,-80":                          `"7" stands for both "100" and "200": if those are different cells, --id-column "eci"`,
		"lac,cellid,rssi\n1,7,-80\n2,7,-80":                           `--id-column "lac,cellid"`,
		"mast_name,rssi\na,-80\na,-80\na,-80\nb,-80":                  `differ in ["mast_name"]`,
		"operator,rsrp\n" + strings.Repeat("a,-80\n", 4000) + "b,-80": `differ in ["operator"]`,
		"Baro Alt (m),rssi\n0,-80\n30,-80":                            "--height-column",
		"freq,rssi\n868.1,-80\n868.3,-80":                             "if a single one hops",
		"tx_power,rssi\n14,-80\n20,-74":                               "the transmitted power changes",
		"CellID,Level,NCell1,NRxLev1\n1,-80,8,-90":                    `the neighbours in "NRxLev1"`,
	} {
		options := Options{Neighbours: true}
		if _, reader := mustRead(t, at(log), options); !strings.Contains(fmt.Sprint(reader.Warnings()), want) {
			t.Errorf("%q: got %q, want %s", log, reader.Warnings(), want)
		}
	}
}

func TestTheGatewaysOwnPositionsGetAWarning(t *testing.T) {
	for rows, want := range map[string]bool{"a,1,2,-80\nb,1.1,2,-90\n": true, "a,1,2,-80\na,1.1,2,-90\n": false, "a,1,2,-80\nb,1,2,-90\n": false} {
		_, reader := mustRead(t, "gateway,lat,lon,rssi\n"+strings.Repeat(rows, 5), Options{})
		if strings.Contains(fmt.Sprint(reader.Warnings()), "where it stands") != want {
			t.Errorf("%q: got %q", rows, reader.Warnings())
		}
	}
}

func TestCountersAndSteadyNamesGetNoWarning(t *testing.T) {
	if _, reader := mustRead(t, at("uid,mast_name,session_id,rssi\n1,a,1,-80\n2,a,1,-80\n3,a,2,-80\n4,a,2,-80"), Options{}); len(reader.Warnings()) > 0 {
		t.Errorf("got %q", reader.Warnings())
	}
}

func TestTheHeightIsThatOfThePosition(t *testing.T) {
	for log, want := range map[string]float64{
		"gw_lat,gw_lon,gw_alt,dev_lat,dev_lon,dev_alt,rssi\n1,2,50,3,4,30,-80\n1,2,50,3.1,4,30,-80\n": 30,
		"INT.lat,INT.lon,INT.alt,INT.relative_alt,rssi\n470000000,80000000,402500,2500,-80\n":         2.5,
		"lat,lon,height,rssi\n470000000,80000000,30000,-80\n":                                         30,
		"latitudeE7,longitudeE7,altitude,rssi\n470000000,80000000,430,-80\n":                          430,
		"Date,Time,RSSI(dB),GPS,Rud,Ele,Thr\n2026-01-02,10:00:00,80,1 2,0,512,0\n":                    0, // the elevator's stick
	} {
		if rows, _ := mustRead(t, log, Options{}); rows[0].HeightM != want {
			t.Errorf("%q: got %g m, want %g", log, rows[0].HeightM, want)
		}
	}
}

// Each of these logs ends in the one reading of plain.
var loggersSpellings = map[string]struct {
	log     string
	options Options
}{
	"one column":             {log: "GPS,rssi\n-33.5 151.25,-80.5\n"},
	"one column, quoted":     {log: "Location,rssi\n\"(-33.5, 151.25)\",-80.5\n"},
	"one column, lettered":   {log: "position;rssi\n33,5 S 151,25 E;-80,5\n"},
	"well-known text":        {log: "WKT,rssi\nPOINT (151.25 -33.5),-80.5\n"},
	"one column, named":      {"where,rssi\n-33.5/151.25,-80.5\n", Options{Lat: "where", Lon: "where"}},
	"times 1e7":              {log: "lat,lon,rssi\n-335000000,1512500000,-80.5\n"},
	"times 1e7, named":       {log: "latitudeE7,longitudeE7,rssi\n-335000000,1512500000,-80.5\n"},
	"times 1e6":              {"lat,lon,rssi\n-33500000,151250000,-80.5\n", Options{DegreeScale: 1e6}},
	"no header":              {"10:00:00,-33.5,151.25,7,-80.5\n", Options{Lat: "2", Lon: "3", Power: "5", Time: "1"}},
	"no header, a title":     {"Range test\n-33,5;151,25;-80,5\n", Options{Lat: "1", Lon: "2", Power: "3"}},
	"numbers for names":      {"a,b,c\n-33.5,151.25,-80.5\n", Options{Lat: "1", Lon: "2", Power: "3"}},
	"a vendor's name":        {log: "UE Latitude,UE Longitude,LTE_UE_PCell_RSRP_Avg,LTE_UE_RSSI\n-33.5,151.25,-80.5,-50\n"},
	"RxLev":                  {log: "lat,lon,RxLev\n-33.5,151.25,-80.5\n"},
	"unsigned":               {"lat,lon,rssi\n-33.5,151.25,80.5\n", Options{Levels: Unsigned}},
	"OpenTX":                 {log: "Date,Time,1RSS(dB),2RSS(dB),GPS\n2026-01-02,10:00:00.000,80.5,90,-33.5 151.25\n"},
	"EdgeTX":                 {log: "Date,Time,1RSS(dB),2RSS(dB),GPS\n2026-01-02,10:00:00.000,-80.5,-90,-33.5 151.25\n"},
	"the sender moves":       {log: "sender lat,sender long,rx lat,rx long,rx rssi\n-33.6,151.25,1,2,-70\n-33.5,151.25,1,2,-80.5\n"},
	"the plain end is fixed": {log: "lat,lon,node_lat,node_lon,rssi\n1,2,-33.6,151.25,-70\n1,2,-33.5,151.25,-80.5\n"},
	"gateways do not move":   {log: "gateway,gw_lat,gw_lon,dev_lat,dev_lon,rssi\na,1,2,-33.6,151.25,-70\nb,3,4,-33.6,151.25,-70\na,1,2,-33.5,151.25,-80.5\n"},
	"the level comes late":   {log: "time,lat,lon,note,rx rssi\n10:00:00,1,2,a\n-70,10:00:01,-33.5,151.25,b\n-80.5,"},
}

func TestLoggersSpellingsGiveTheSameReading(t *testing.T) {
	for name, c := range loggersSpellings {
		t.Run(name, func(t *testing.T) {
			rows, reader := mustRead(t, c.log, c.options)
			if counts := reader.Counts(); counts != (Counts{Read: counts.Read}) || len(rows) == 0 || reader.Relative() {
				t.Fatalf("counts %+v, warnings %q", counts, reader.Warnings())
			}
			if r := rows[len(rows)-1]; r.Position.Lat != -33.5 || r.Position.Lon != 151.25 || r.Power != -80.5 {
				t.Errorf("got %+v", r)
			}
		})
	}
}

func TestAnAmbiguousLogIsRefusedWithTheFlag(t *testing.T) {
	for log, want := range map[string]string{
		"lat,lon,rssi\n1,2,80\n1,2,85\n":                               "--levels unsigned",
		"lat,lon,rssi\n47000000,8000000,-80\n":                         "--degree-scale",
		"tx lat,tx lon,rx lat,rx lon,rssi\n1,2,3,4,-80\n2,2,4,4,-80\n": "of which 2 move in the first rows: choose with --lat-column",
		"tx lat,tx lon,rx lat,rx lon,rssi\n1,2,3,4,-80\n":              "of which 0 move",
		"lat,lon,rsrp\n1,2,-801\n1,2,-812\n1,2,-823\n":                 "tenths",
		"lat,lon,rssi_1,rssi_2\n1,2,-80,-81\n":                         "--power-column",
		"lat,lon,dbm\n1,2,-80\nlat,lon,power (dB)\n1,2,-20\n":          "changes whether the levels are calibrated",
	} {
		if _, _, err := readAll(strings.NewReader(log), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", log, err, want)
		}
	}
}

func TestMovingSendersAreReceiversOfTheFixedEnd(t *testing.T) {
	rows, _ := mustRead(t, "from,sender lat,sender long,rx lat,rx long,rx elevation,rx rssi\na,1,2,5,6,400,-80\na,1.1,2,5,6,400,-81\nb,1,2,5,6,400,-82\n", Options{})
	if r := rows[2]; r.Receiver != "b" || r.Source.Transmitter != "" || r.HasHeight {
		t.Errorf("got %+v", r)
	}
}

func TestFixesThatTheLogDistrustsAreLeftOut(t *testing.T) {
	for _, c := range []struct {
		column, good, bad string
		lenient           Options
	}{
		{"Accuracy (m)", "12", "1000", Options{MaxErrorM: 2000}},
		{"hAcc_mm", "3000", "90000", Options{MaxErrorM: 100}},
		{"fix_age_ms", "900", "60000", Options{MaxFixAgeS: 100}},
		{"deviceTime,missionId,recordNumber,locationAge", "1,,,300", "2,,,60300", Options{MaxFixAgeS: 100}},
		{"GPS Valid", "1", "0", Options{}},
		{"gps_status", "A", "V", Options{}},
		{"hdop", "1.2", "99.99", Options{}},
		{"# Satellites", "9", "0", Options{}},
	} {
		log := at("rssi," + c.column + "\n-80," + c.good + "\n-60," + c.bad)
		if _, reader := mustRead(t, log, Options{}); reader.Counts() != (Counts{Read: 1, NoFix: 1}) || len(reader.LeftOut()) != 1 {
			t.Errorf("%s: %+v, %v", c.column, reader.Counts(), reader.LeftOut())
		}
		if rows, _ := mustRead(t, log, c.lenient); c.lenient != (Options{}) && len(rows) != 2 {
			t.Errorf("%s with %+v: %d rows", c.column, c.lenient, len(rows))
		}
	}
	if rows, _ := mustRead(t, at("rssi,sats\n-80,0\n-81,0"), Options{}); len(rows) != 2 {
		t.Error("a logger that counts no satellites lost its rows")
	}
}

func TestATimeIsKnownByItsLooks(t *testing.T) {
	for columns, want := range map[string]string{
		"measured_at\n-80,2026-05-04T10:00:00Z\n-80,2026-05-04T10:00:01Z": "measured_at",
		"when\n-80,10:00:00\n-80,10:00:01":                                "when",
		"received_at\n-80,1777863721500\n-80,1777863722500":               "received_at",
		"sys_time\n-80,20260504100000\n-80,20260504100001":                "sys_time",
		"ping time\n-80,31\n-80,35":                                       "",
		"peer\n-80,00:11:22:33:44:55\n-80,00:11:22:33:44:56":              "",
	} {
		if _, reader := mustRead(t, at("rssi,"+columns), Options{}); reader.Layout().Time != want {
			t.Errorf("%q: the time is %q", columns, reader.Layout().Time)
		}
	}
}

func TestPhonesLogsAreKnown(t *testing.T) {
	for log, want := range map[string]string{
		"WigleWifi-1.4,appRelease=2\nMAC,SSID,AuthMode,FirstSeen,Channel,RSSI,CurrentLatitude,CurrentLongitude,AltitudeMeters,AccuracyMeters,Type\n" +
			"aa:bb:cc:00:11:22,x,[ESS],2026-05-04 10:00:00,1,-80,1,2,400,4,WIFI\naa:bb:cc:00:11:23,x,[ESS],2026-05-04 10:00:00,1,-81,1,2,400,4,WIFI\n": "aa:bb:cc:00:11:22=-80/2412MHz aa:bb:cc:00:11:23=-81/2412MHz",
		"mcc,mnc,lac,cell_id,psc,asu,dbm,lat,lon,accuracy,altitude,measured_at,net_type,neighboring,device\n" +
			"1,1,100,128001,7,60,-80,1,2,4,400,2026-05-04T10:00:00.000Z,LTE,false,phone\n": "128001=-80#1",
	} {
		if rows, reader := mustRead(t, log, Options{}); told(rows) != want || !reader.Layout().AboveSea || rows[0].Time.IsZero() {
			t.Errorf("%s: got %s with %+v", reader.Logger(), told(rows), reader.Layout())
		}
	}
}

func TestQuantities(t *testing.T) {
	for log, want := range map[string]units.Quantity{
		"power_dbm\n-80": units.AnyPower, "SS-RSRP\n-80": units.RSRP, "ED RSSI\n-80": units.RSSI, "Average Power (dB)\n-20": units.Uncalibrated,
		"Level,NetworkTech\n-80,4G": units.RSRP, "Level,NetworkTech\n-80,3G": units.RSCP, "power_dbm,level\n80,relative": units.Uncalibrated,
	} {
		if rows, reader := mustRead(t, at(log), Options{}); rows[0].Quantity != want || reader.Relative() != (want == units.Uncalibrated) {
			t.Errorf("%q is quantity %d", log, rows[0].Quantity)
		}
	}
	if _, reader := mustRead(t, at("rx snr\n-5"), Options{Power: "rx snr"}); !reader.Relative() {
		t.Error("a ratio was taken for dBm")
	}
	if _, reader := mustRead(t, at("RSRP (dB)\n-80"), Options{Levels: Calibrated}); reader.Relative() {
		t.Error("the option did not make the levels calibrated")
	}
}

func TestTheManualListsEveryLogger(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/logs.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, l := range loggers {
		if !strings.Contains(string(manual), "\n| "+l.name) {
			t.Errorf("docs/logs.md has no row for %s", l.name)
		}
	}
}
