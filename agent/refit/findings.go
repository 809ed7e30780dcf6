package refit

import (
	"fmt"
	"math"

	"cgmap/model/network"
	"cgmap/model/radiomap"
)

// mostLogged bounds what a run remembers, and so logs, of findings.
const mostLogged = 4096

// reviewFindings publishes what the latest maps found, and logs each finding the first time.
func (l *Loop) reviewFindings() {
	fits := make([]network.Fit, len(l.jobs))
	for i, j := range l.jobs {
		fits[i] = network.Fit{Transmitter: &network.Transmitter{Site: j.site}, Model: j.state.Model}
		if j.place != nil {
			fits[i].Transmitter = j.place.transmitter
		}
	}
	findings := network.Findings(fits)
	l.mu.Lock()
	l.findings = findings
	l.mu.Unlock()
	for _, f := range findings {
		if key := identity(f); !l.logged[key] && len(l.logged) < mostLogged {
			l.logged[key] = true
			l.options.Log.Warn("finding: " + f.String())
		}
	}
}

// identity stays the same while a finding's numbers sharpen.
func identity(f network.Finding) string {
	const obstaclesApartM = 100
	key := fmt.Sprintf("%q %s %q", f.ID, f.Subject, f.Swapped)
	if f.Subject == radiomap.MissingObstacle {
		key += fmt.Sprint(math.Floor(f.At.X/obstaclesApartM), math.Floor(f.At.Y/obstaclesApartM))
	}
	return key
}
