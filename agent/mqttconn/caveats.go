package mqttconn

import (
	"fmt"
	"regexp"
	"strings"
)

var awsIoT = regexp.MustCompile(`(?i)(\.iot\.[a-z0-9-]+\.amazonaws\.com|\.ats\.iot\.[a-z0-9-]+\.amazonaws\.com\.cn)\.?$`)

// Caveats lists what the broker is known by its address to lack, for a client whose deepest topic is this one.
func (d *Dialer) Caveats(topic string) []string {
	if !awsIoT.MatchString(d.address.Hostname()) {
		return nil
	}
	const maxLevels = 8
	caveats := []string{"AWS IoT gives no retained messages to wildcard filters, so a collector gets only what is sent while it is connected"}
	if levels := strings.Count(topic, "/") + 1; levels > maxLevels {
		caveats = append(caveats, fmt.Sprintf("AWS IoT refuses topics of over %d levels, and a tile's has %d: shorten the prefix, or use another broker", maxLevels, levels))
	}
	return caveats
}
