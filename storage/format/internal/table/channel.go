package table

import (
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
