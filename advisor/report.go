package advisor

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

// A Report covers the traffic since the advisor was made or last reset.
type Report struct {
	// Estimates are in order of capacity, and then of the policy's name.
	Estimates []Estimate
	// HitRatio is that of the real cache, among the keys observed.
	HitRatio float64
	// Lookups is how many sampled lookups the estimates rest on.
	Lookups int64
	// Lost counts sampled accesses that came faster than the shadows could run.
	// If it is more than a small share of Lookups, lower Config.SampleRate.
	Lost int64
}

// An Estimate is the hit ratio, from 0 to 1, that a cache would have had.
type Estimate struct {
	Policy   string
	Capacity int64
	HitRatio float64
}

// Report returns the estimates so far. With no lookups, every ratio is 0.
func (a *Advisor) Report() Report {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.catchUp()
	hits, misses := a.census.totals()
	report := Report{Lookups: a.shadows.lookups, Lost: a.inbox.lost.Load()}
	if hits > 0 {
		report.HitRatio = float64(hits) / float64(hits+misses)
	}
	fairLookups := float64(hits+misses) * a.shareOfCensus(misses)
	for _, s := range a.shadows.all {
		estimate := Estimate{Policy: s.policy, Capacity: s.capacity}
		if report.Lookups > 0 && fairLookups > 0 {
			estimate.HitRatio = max(0, 1-float64(s.misses)/fairLookups)
		}
		report.Estimates = append(report.Estimates, estimate)
	}
	return report
}

// shareOfCensus measures the shadows' sample by its share of the real misses.
// While those are too few to go by, it leans on the share that was intended.
func (a *Advisor) shareOfCensus(censusMisses int64) float64 {
	const priorMisses = 100
	intended := a.sampleRate / a.censusRate
	return (float64(a.shadows.misses) + priorMisses) / (float64(censusMisses) + priorMisses/intended)
}

// String returns a table of hit ratios, with a row for each capacity.
func (r Report) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprint(table, "capacity\t")
	for _, e := range r.Estimates {
		if e.Capacity == r.Estimates[0].Capacity {
			fmt.Fprintf(table, "%s\t", e.Policy)
		}
	}
	for i, e := range r.Estimates {
		if i == 0 || e.Capacity != r.Estimates[i-1].Capacity {
			fmt.Fprintf(table, "\n%d\t", e.Capacity)
		}
		fmt.Fprintf(table, "%.1f%%\t", 100*e.HitRatio)
	}
	fmt.Fprintln(table)
	table.Flush()

	fmt.Fprintf(&text, "observed %.1f%%; %d lookups sampled", 100*r.HitRatio, r.Lookups)
	if r.Lost > 0 {
		fmt.Fprintf(&text, "; %d accesses lost: lower Config.SampleRate", r.Lost)
	}
	if r.Lookups < 10*usualEntries {
		text.WriteString("; too few to rely on: wait, or set Config.MeanWeight if the cache has a Weigher")
	}
	return text.String()
}
