package vergeprom

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/verge/verge"
)

// A reading is one cache during one scrape. Its counters are read once, so they agree.
type reading struct {
	verge.Stats
	cache Cache
}

// A family is a metric that has one series for each cache.
type family struct {
	desc  *prometheus.Desc
	kind  prometheus.ValueType
	value func(reading) float64
}

var families = []family{
	counter("hits", "Lookups that found their key.",
		func(r reading) float64 { return float64(r.Hits) }),
	counter("misses", "Lookups that did not find their key.",
		func(r reading) float64 { return float64(r.Misses) }),
	counter("evictions", "Entries that the policy chose to remove.",
		func(r reading) float64 { return float64(r.Evictions) }),
	counter("evicted_weight", "Weight of the evicted entries.",
		func(r reading) float64 { return float64(r.EvictedWeight) }),
	counter("expirations", "Entries removed because their time ran out.",
		func(r reading) float64 { return float64(r.Expirations) }),
	counter("refusals", "Writes that were refused.",
		func(r reading) float64 { return float64(r.Refusals) }),
	counter("loads", "Calls of a loader that have ended, failures included.",
		func(r reading) float64 { return float64(r.Loads) }),
	counter("load_errors", "Calls of a loader that failed.",
		func(r reading) float64 { return float64(r.LoadErrors) }),
	counter("load_duration_seconds", "Time spent in loaders.",
		func(r reading) float64 { return r.LoadTime.Seconds() }),
	gauge("entries", "Entries in the cache.",
		func(r reading) float64 { return float64(r.cache.Len()) }),
	gauge("weight", "Weight of the entries, which is their number without a weigher.",
		func(r reading) float64 { return float64(r.cache.Weight()) }),
	gauge("capacity", "Bound on the weight.",
		func(r reading) float64 { return float64(r.cache.Capacity()) }),
}

var policyState = describe("policy_state", "Figures of the eviction policy, such as the sizes of its queues.", "figure")

func counter(name, help string, value func(reading) float64) family {
	return family{describe(name+"_total", help), prometheus.CounterValue, value}
}

func gauge(name, help string, value func(reading) float64) family {
	return family{describe(name, help), prometheus.GaugeValue, value}
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("verge_cache_"+name, help, append([]string{"cache"}, labels...), nil)
}
