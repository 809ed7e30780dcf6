package table

import (
	"regexp"
	"strings"

	"cgmap/model/units"
)

// NodeStems name the column of a base station, within which a cell's id may be only a sector's number.
const NodeStems = "node nodeid enb enbid enodeb enodebid gnb gnbid gnodeb gnodebid"

// Technology is a kind of radio network. It is empty if unknown.
type Technology string

// The technologies whose channels are known.
const (
	GSM  Technology = "gsm"
	UMTS Technology = "umts"
	LTE  Technology = "lte"
	NR   Technology = "nr"
	WiFi Technology = "wifi"
)

// Technologies are the words for each, in a column's name or its values.
var Technologies = map[string]Technology{
	"2g": GSM, "gsm": GSM, "gprs": GSM, "edge": GSM, "bcch": GSM,
	"3g": UMTS, "umts": UMTS, "wcdma": UMTS, "hspa": UMTS, "hspa+": UMTS, "hsdpa": UMTS, "hsupa": UMTS, "uarfcn": UMTS,
	"4g": LTE, "lte": LTE, "lte+": LTE, "lte-a": LTE, "earfcn": LTE,
	"5g": NR, "nr": NR, "nr5g": NR, "nrarfcn": NR, "narfcn": NR, "ssb": NR, "ss": NR,
	"wifi": WiFi, "wi-fi": WiFi, "wlan": WiFi,
}

// Technology is the one that the column's name gives.
func (c Column) Technology() Technology {
	for _, word := range c.Words {
		if t := Technologies[word]; t != "" {
			return t
		}
	}
	if strings.HasSuffix(c.Spelling(), "earfcn") {
		return LTE
	}
	return ""
}

var groupedDigits = regexp.MustCompile(`^[1-9]\d{0,2}(?:[.,'\pZ]\d{3})+$`)

// Ungrouped is a field without the marks that a spreadsheet puts between thousands, if the column's
// name says that it holds whole numbers. A plain "channel" may hold 868.100 MHz.
func (c Column) Ungrouped(s string) string {
	const shortest = len("1,000")
	if len(s) < shortest || !strings.ContainsFunc(s, func(r rune) bool { return !IsDigit(r) }) || !groupedDigits.MatchString(s) ||
		!c.HasWord("arfcn earfcn uarfcn nrarfcn narfcn eci nci") {
		return s
	}
	return strings.Join(strings.FieldsFunc(s, func(r rune) bool { return !IsDigit(r) }), "")
}

// ChannelFrequency converts a channel's number. It is zero if unknown.
func ChannelFrequency(t Technology, number int) units.Hertz {
	// A phone that shows 5G may give the channel of its LTE anchor.
	const lowestNR = 100_000
	switch {
	case t == NR && number >= lowestNR:
		return units.FromNRARFCN(number)
	case t == NR, t == LTE:
		return units.FromEARFCN(number)
	case t == UMTS:
		return units.FromUARFCN(number)
	case t == GSM:
		return units.FromGSMARFCN(number)
	case t == WiFi:
		return units.FromWiFiChannel(number)
	}
	return 0
}
