package study

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/verge/verge/internal/capacity"
	"github.com/verge/verge/internal/spool"
	"github.com/verge/verge/internal/survey"
	"github.com/verge/verge/sim"
	"github.com/verge/verge/trace"
)

const (
	// Below this many entries, a scaled-down cache is a poor stand-in for the whole.
	trustedEntries = 100
	checkpoints    = 100
	// Between checkpoints that are closer than this, a hit ratio is mostly noise.
	leastInterval = 200
	spoolBatchLen = 1 << 14
)

// A Plan says what to run.
type Plan struct {
	Policies   []Policy
	Capacities capacity.List
	// Sample is the share of the keys to replay, above 0 and at most 1.
	Sample float64
	// Detail adds what a report shows: the trace's shape, checkpoints, the optimum,
	// and the policies that have targets.
	Detail   bool
	Progress Progress
}

// A runner carries out a plan on one trace.
type runner struct {
	Plan
	study   *Study
	source  *sampler
	context []Policy
}

// run studies source, which holds the share recorded of the keys of some traffic.
func (p Plan) run(ctx context.Context, name string, source trace.Source, recorded float64) (s *Study, err error) {
	r := runner{
		Plan:   p,
		study:  &Study{Trace: name, Bytes: p.Capacities.Bytes, SampleRate: p.Sample * recorded},
		source: &sampler{source: source, rate: p.Sample},
	}
	replay := r.stream
	if p.Detail || p.Capacities.NeedsKeys() {
		replay = r.surveyFirst
	}
	if p.Detail {
		if r.context, err = contextPolicies(p.Policies, p.Capacities.Bytes); err != nil {
			return nil, err
		}
	}
	results, err := replay(ctx)
	if err != nil {
		return nil, err
	}
	if r.source.kept == 0 {
		return nil, fmt.Errorf("%s: no key fell in the sample: raise --sample", name)
	}
	r.collect(results)
	return r.study, nil
}

func (r *runner) stream(ctx context.Context) ([]sim.Result, error) {
	r.study.Capacities = r.Capacities.Resolve(0, 0)
	return simulate(ctx, r.source, sim.Config{Cases: slices.Concat(r.cases()...), Sizes: r.study.Bytes})
}

func (r *runner) surveyFirst(ctx context.Context) ([]sim.Result, error) {
	kept := spool.New(r.study.Bytes)
	defer kept.Close()
	if err := r.survey(ctx, kept); err != nil {
		return nil, err
	}
	shape, rate := r.study.Shape, r.study.SampleRate
	least := int64(1)
	if rate < 1 {
		least = whole(trustedEntries / rate)
	}
	r.study.Capacities = r.Capacities.Resolve(whole(float64(shape.Keys)/rate), least)

	config := sim.Config{Sizes: r.study.Bytes}
	if r.Detail {
		config.Interval = max(shape.Requests/checkpoints, min(leastInterval, shape.Requests/10), 1)
	}
	turns := r.turns()
	results := make([][]sim.Result, len(turns))
	r.Progress.Begin("replaying "+r.study.Trace, shape.Requests*int64(len(turns)))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, cases := range turns {
		group.Go(func() (err error) {
			config := config
			config.Cases = cases
			results[i], err = simulate(ctx, &metered{kept.Open(), r.Progress}, config)
			return err
		})
	}
	err := group.Wait()
	return slices.Concat(results...), err
}

func (r *runner) survey(ctx context.Context, kept *spool.Spool) error {
	census := survey.New()
	batch := make([]trace.Request, spoolBatchLen)
	for ctx.Err() == nil {
		n, err := r.source.Read(batch)
		ended := err == io.EOF //nolint:errorlint // an error that only wraps it tells of a truncated trace
		if err != nil && !ended {
			return err
		}
		census.Add(batch[:n])
		if err := kept.Append(batch[:n]); err != nil {
			return err
		}
		if ended {
			r.study.Shape = census.Shape()
			return kept.Finish()
		}
	}
	return context.Cause(ctx)
}

// simulate leaves the failure of a policy in its results.
func simulate(ctx context.Context, source trace.Source, config sim.Config) ([]sim.Result, error) {
	results, err := sim.Run(ctx, source, config)
	if results == nil {
		return nil, err
	}
	return results, nil
}

func (r *runner) policies() []Policy { return slices.Concat(r.Policies, r.context) }

// cases returns those of each policy.
func (r *runner) cases() (byPolicy [][]sim.Case) {
	for _, p := range r.policies() {
		var cases []sim.Case
		for _, amount := range r.study.Capacities {
			cases = append(cases, sim.Case{Name: p.Name, Policy: p.Policy, Capacity: r.scale(amount)})
		}
		byPolicy = append(byPolicy, cases)
	}
	return byPolicy
}

// turns gives each case a pass of its own, but for the optimum, whose cases share
// what they learn of the future.
func (r *runner) turns() (turns [][]sim.Case) {
	policies := r.policies()
	for i, cases := range r.cases() {
		if policies[i].IsOptimum() {
			turns = append(turns, cases)
		} else {
			turns = slices.AppendSeq(turns, slices.Chunk(cases, 1))
		}
	}
	return turns
}

func (r *runner) scale(amount int64) int64 {
	if r.study.SampleRate == 1 {
		return amount
	}
	return max(1, whole(float64(amount)*r.study.SampleRate))
}

// collect takes results in the order of the cases.
func (r *runner) collect(results []sim.Result) {
	s := r.study
	s.Requests = r.source.requests
	if s.SampleRate < 1 {
		r.noteSampling(results)
	}
	for i := range results {
		if results[i].Err == nil {
			results[i].Counts = r.source.estimate(results[i].Counts)
		}
	}
	var curves []Curve
	for i, p := range r.policies() {
		curves = append(curves, Curve{p, results[i*len(s.Capacities):][:len(s.Capacities)]})
	}
	s.Curves, s.Context = curves[:len(r.Policies)], curves[len(r.Policies):]
}

func (r *runner) noteSampling(results []sim.Result) {
	s := r.study
	s.Notes = append(s.Notes, fmt.Sprintf("These are estimates from %.3g%% of the keys, in caches scaled down to match.", 100*s.SampleRate))
	meanSize := 1.0
	for _, result := range results {
		meanSize = max(meanSize, float64(result.Bytes)/float64(max(1, result.Requests)))
	}
	var rough []string
	for _, amount := range s.Capacities {
		if float64(r.scale(amount))/meanSize < trustedEntries {
			rough = append(rough, capacity.Format(amount, s.Bytes))
		}
	}
	if len(rough) > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("At %s the scaled cache holds under %d entries, so the estimate is rough: sample more of the keys.",
			strings.Join(rough, " and "), trustedEntries))
	}
}
