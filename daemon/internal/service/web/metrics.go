package web

import (
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"riffle/daemon/internal/output/jsonlog"
	"riffle/daemon/internal/output/notice"
)

func (s *Server) metrics() http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var now *overview
		err := s.visit(r.Context(), func(subject *Subject) { now = subject.overview() })
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		registry := prometheus.NewRegistry()
		registry.MustRegister(
			prometheus.CollectorFunc(now.collect),
			collectors.NewGoCollector(),
			collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		)
		promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true}).ServeHTTP(w, r)
	}
}

type sampler struct {
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

func (s sampler) add(kind prometheus.ValueType, name, help string, value float64) {
	desc := prometheus.NewDesc("riffle_"+name, help, nil, s.labels)
	metric, err := prometheus.NewConstMetric(desc, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	s.out <- metric
}

func (s sampler) count(name, help string, n uint64) {
	s.add(prometheus.CounterValue, name, help, float64(n))
}
func (s sampler) gauge(name, help string, v float64) { s.add(prometheus.GaugeValue, name, help, v) }

func (s sampler) histogram(name, help string, h *jsonlog.Histogram) {
	desc := prometheus.NewDesc("riffle_"+name, help, nil, s.labels)
	count, buckets := h.Cumulative()
	metric, err := prometheus.NewConstHistogram(desc, count, h.Seconds, buckets)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	s.out <- metric
}

func (s sampler) flag(name, help string, set bool) {
	if set {
		s.gauge(name, help, 1)
	} else {
		s.gauge(name, help, 0)
	}
}

func (st *overview) collect(out chan<- prometheus.Metric) {
	all := sampler{out: out}
	sampler{out, prometheus.Labels{"version": st.Version, "command": st.Command}}.gauge("build_info", "Always 1.", 1)
	all.flag("ready", "Whether the sources are open.", st.Ready)
	all.flag("trouble", "Whether saving, or the fleet, does not work just now.", st.Trouble != "")
	all.flag("reload_failed", "Whether the last reload was refused.", st.Rejected)
	if !st.Checkpoint.IsZero() {
		all.gauge("checkpoint_age_seconds", "Time since everything was last known to be saved.", st.Now.Sub(st.Checkpoint).Seconds())
	}
	if st.Command == "work" {
		all.gauge("partitions", "Partitions that this worker has.", float64(len(st.Partitions)))
	}
	evicted := map[string]uint64{}
	for _, n := range st.Notices {
		sampler{out, prometheus.Labels{"reason": n.Reason, "spec": n.Spec, "source": n.Source}}.
			count("notices_total", "Lines, events, keys or violations that were dropped, cut or doubtful.", n.Count)
		if n.Reason == notice.Evicted {
			evicted[n.Spec] = n.Count
		}
	}
	for _, s := range st.Specs {
		for kind, n := range s.Violations {
			sampler{out, prometheus.Labels{"spec": s.Name, "kind": kind}}.count("violations_total", "Violations reported.", n)
		}
		of := sampler{out, prometheus.Labels{"spec": s.Name}}
		of.count("events_total", "Lines that were events.", s.Events)
		of.count("evictions_total", "Keys dropped to stay within max_keys or max_memory.", evicted[s.Name])
		of.gauge("keys", "Keys in memory.", float64(s.Keys))
		of.gauge("pending_keys", "Keys that wait for an event.", float64(s.Pending))
		of.count("recoveries_total", "Keys that timed out, and went on after all.", s.Recoveries)
		of.histogram("pending_seconds", "How long keys were pending, for those that an event settled.", &s.waits)
		of.gauge("held_events", "Events that wait for their turn in time order.", float64(s.Held))
	}
	for _, s := range st.Sources {
		of := sampler{out, prometheus.Labels{"source": s.Name}}
		of.count("lines_total", "Lines read.", s.Lines)
		of.count("gaps_total", "Times that lines may have been missed.", s.Gaps)
		of.flag("source_up", "Whether the source is being read.", s.State == "reading")
		of.gauge("source_lag_seconds", "How long the source has had unread lines.", s.Lag)
		for _, path := range s.Paths {
			sampler{out, prometheus.Labels{"source": s.Name, "path": strings.ToValidUTF8(path.Path, "\uFFFD")}}.
				flag("source_path_missing", "Whether the path matches no file.", path.Missing)
		}
		last := 0.0
		if !s.LastLine.IsZero() {
			last = float64(s.LastLine.UnixMilli()) / 1e3
		}
		of.gauge("source_last_line_timestamp_seconds", "When the last line read was written, or 0.", last)
	}
	for _, r := range st.Receivers {
		of := sampler{out, prometheus.Labels{"receiver": r.Name}}
		of.gauge("outbox_depth", "Messages that wait for delivery.", float64(r.Waiting))
		of.count("alerts_sent_total", "Messages delivered.", r.Sent)
		of.count("alert_failures_total", "Attempts at delivery that failed.", r.Failures)
		of.count("alerts_folded_total", "Violations sent as part of a count.", r.Folded)
		of.gauge("alerts_firing", "Delivered messages that may yet be resolved or sent again.", float64(r.Firing))
		of.count("alerts_forgotten_total", "Delivered messages that there was no room to keep for that.", r.Forgotten)
		of.count("alerts_lost_total", "Violations whose delivery was given up on.", r.Lost)
	}
}
