package monitor

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"cgmap/agent/wire"
	"cgmap/model/survey"
)

// Metrics serves the status, and the process's own figures, in Prometheus's format.
func Metrics(status func() wire.Status) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(statusCollector(status), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// A compressor would take more memory than the text.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true})
}

type statusCollector func() wire.Status

// Describe says nothing, because some metrics come and go.
func (statusCollector) Describe(chan<- *prometheus.Desc) {}

func (status statusCollector) Collect(metrics chan<- prometheus.Metric) {
	s, out := status(), sink(metrics)
	out.gauge("info", "The rig's names; always 1.", 1, prometheus.Labels{"survey": s.Survey, "device": s.Device, "software": s.Software, "level": string(s.Level)})
	out.flag("healthy", "Whether the status lists no problem.", s.Healthy, nil)
	for _, outcome := range survey.Outcomes() {
		out.counter("readings_total", "Readings in the whole survey, by what became of them.", uint64(s.Readings[outcome]), prometheus.Labels{"outcome": string(outcome)})
	}
	out.gauge("cells", "Measured cells.", float64(s.Cells), nil)
	if t := s.Transmitters; t != nil { // ids are no labels, since there may be thousands
		out.gauge("transmitters_heard", "Transmitters of a network that have a cell.", float64(t.Heard), nil)
		out.gauge("transmitters_listed", "Those heard that are on the list.", float64(t.Listed), nil)
		out.gauge("transmitters_failing", "Those whose latest fit failed.", float64(t.Failing), nil)
		for state, n := range map[string]int{"mapped": t.Mapped, "waiting": t.Waiting, "over_limit": t.OverLimit} {
			out.gauge("transmitters", "Those heard, by whether they have a map.", float64(n), prometheus.Labels{"state": state})
		}
	}
	out.flag("fix", "Whether there is a good fix.", s.Position != nil, nil)
	if s.Power != nil {
		out.gauge("power_dbm", "The latest reading.", float64(*s.Power), nil)
	}
	for name, link := range map[string]wire.Instrument{"sensor": s.Sensor, "gnss": s.GNSS} {
		labels := prometheus.Labels{"instrument": name}
		out.flag("instrument_up", "Whether the instrument is delivering.", link.Up, labels)
		out.counter("instrument_records_total", "Readings or epochs received.", link.Records, labels)
		out.counter("instrument_rejected_total", "Lines or frames that were damaged or not understood.", link.Rejected, labels)
		out.counter("instrument_reconnects_total", "Times that the link came up again.", link.Reconnects, labels)
	}
	out.flag("storage_durable", "Whether the disk is keeping up.", s.Storage.Durable, nil)
	out.gauge("storage_unstored_seconds", "Age of the oldest reading that waits for the disk.", s.Storage.UnstoredS, nil)
	out.gauge("storage_size_bytes", "Size of the database.", float64(s.Storage.SizeBytes), nil)
	out.flag("estimator_ok", "Whether the latest fit succeeded.", s.Estimator.OK, nil)
	out.counter("estimator_fits_total", "Fits that finished.", s.Estimator.Fits, nil)
	expected := s.Estimator.ExpectedRMSE
	if expected == 0 && s.Advice != nil {
		expected = s.Advice.ExpectedRMSE // a rig of an earlier release gives it only there
	}
	if expected > 0 {
		out.gauge("estimator_expected_rmse_db", "Error that the whole map is expected to have.", float64(expected), nil)
	}
	if rmse := s.Estimator.CrossValidatedRMSE; rmse > 0 {
		out.gauge("estimator_cross_validated_rmse_db", "Error near the route: at measured cells that the fit was not shown.", float64(rmse), nil)
	}
	if u := s.Uplink; u != nil {
		out.flag("uplink_connected", "Whether the broker is connected.", u.Connected, nil)
		out.gauge("uplink_pending_tiles", "Tiles that the broker has not acknowledged.", float64(u.PendingTiles), nil)
		out.counter("uplink_connects_total", "Connections made to the broker.", u.Connects, nil)
		out.counter("uplink_sent_bytes_total", "Topics and payloads that the broker acknowledged.", u.SentBytes, nil)
	}
}

type sink chan<- prometheus.Metric

func (s sink) send(name, help string, kind prometheus.ValueType, value float64, labels prometheus.Labels) {
	description := prometheus.NewDesc("cgmap_"+name, help, nil, labels)
	metric, err := prometheus.NewConstMetric(description, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(description, err)
	}
	s <- metric
}

func (s sink) gauge(name, help string, value float64, labels prometheus.Labels) {
	s.send(name, help, prometheus.GaugeValue, value, labels)
}

func (s sink) counter(name, help string, value uint64, labels prometheus.Labels) {
	s.send(name, help, prometheus.CounterValue, float64(value), labels)
}

func (s sink) flag(name, help string, set bool, labels prometheus.Labels) {
	var value float64
	if set {
		value = 1
	}
	s.gauge(name, help, value, labels)
}
