package sim_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/verge/verge/policy"
	"github.com/verge/verge/policy/arc"
	"github.com/verge/verge/policy/lru"
	"github.com/verge/verge/sim"
	"github.com/verge/verge/trace"
)

type sourceFunc func([]trace.Request) (int, error)

func (f sourceFunc) Read(batch []trace.Request) (int, error) { return f(batch) }

// endingIn yields requests in reads of an odd length, the last together with end.
func endingIn(end error, requests ...trace.Request) trace.Source {
	return sourceFunc(func(batch []trace.Request) (int, error) {
		n := copy(batch[:min(len(batch), 7919)], requests)
		if requests = requests[n:]; len(requests) == 0 {
			return n, end
		}
		return n, nil
	})
}

func sourceOf(requests ...trace.Request) trace.Source { return endingIn(io.EOF, requests...) }

func randomRequests(seed uint64, length int, keys uint64) []trace.Request {
	random := rand.New(rand.NewPCG(seed, 0))
	requests := make([]trace.Request, length)
	for i := range requests {
		requests[i].Key = random.Uint64N(1 + random.Uint64N(keys))
	}
	return requests
}

func run(t testing.TB, source trace.Source, config sim.Config) []sim.Result {
	t.Helper()
	results, err := sim.Run(t.Context(), source, config)
	if err != nil {
		t.Fatal(err)
	}
	return results
}

// listLRU returns the hits among the first i+1 requests, for each i.
func listLRU(requests []trace.Request, capacity int) (running []int64) {
	var keys []uint64
	var hits int64
	for _, request := range requests {
		if i := slices.Index(keys, request.Key); i >= 0 {
			hits++
			keys = slices.Delete(keys, i, i+1)
		} else if len(keys) == capacity {
			keys = slices.Delete(keys, 0, 1)
		}
		keys, running = append(keys, request.Key), append(running, hits)
	}
	return running
}

func TestEveryCaseSeesEveryRequestInOrder(t *testing.T) {
	const interval = 30_001
	requests := randomRequests(1, 300_000, 20) // more batches than are in flight at once
	config := sim.Config{Interval: interval}
	for _, capacity := range []int64{1, 3, 9} {
		config.Cases = append(config.Cases, sim.Case{Policy: lru.Policy{}, Capacity: capacity})
	}
	for i, result := range run(t, sourceOf(requests...), config) {
		want := listLRU(requests, int(config.Cases[i].Capacity))
		if result.Case != config.Cases[i] || result.Counts != (sim.Counts{Requests: 300_000, Hits: want[len(want)-1]}) {
			t.Errorf("case %d: %+v %+v, want %d hits", i, result.Case, result.Counts, want[len(want)-1])
		}
		if len(result.Checkpoints) != len(requests)/interval {
			t.Errorf("case %d has %d checkpoints", i, len(result.Checkpoints))
		}
		for j, c := range result.Checkpoints {
			if at := (j + 1) * interval; c.Counts != (sim.Counts{Requests: int64(at), Hits: want[at-1]}) {
				t.Errorf("case %d at request %d: %+v, want %d hits", i, at, c.Counts, want[at-1])
			}
		}
	}
}

func TestCheckpointsHoldThePolicyState(t *testing.T) {
	config := sim.Config{Cases: []sim.Case{{Policy: arc.Policy{}, Capacity: 4}}, Interval: 2}
	source := sourceOf(trace.Request{Key: 1}, trace.Request{Key: 2}, trace.Request{Key: 1}, trace.Request{Key: 2})
	checkpoints := run(t, source, config)[0].Checkpoints
	if len(checkpoints) != 2 || checkpoints[0].State["recent"] != 2 || checkpoints[1].State["frequent"] != 2 {
		t.Errorf("checkpoints = %+v, want both keys recent and then both frequent", checkpoints)
	}
}

func TestSizes(t *testing.T) {
	requests := []trace.Request{
		{Key: 1, Size: 6}, {Key: 2, Size: 4}, {Key: 1, Size: 6}, // a hit
		{Key: 3, Size: 11}, {Key: 3, Size: 11}, // too large, so it evicts nothing
		{Key: 2, Size: 4},                    // a hit
		{Key: 4, Size: 5}, {Key: 1, Size: 6}, // 4 evicts 1
	}
	config := sim.Config{Cases: []sim.Case{{Policy: lru.Policy{}, Capacity: 10}}, Sizes: true}
	got := run(t, sourceOf(requests...), config)[0]
	if want := (sim.Counts{Requests: 8, Hits: 2, Bytes: 53, HitBytes: 10}); got.Counts != want || got.ByteHitRatio() != 10.0/53 {
		t.Errorf("with sizes: %+v, want %+v", got.Counts, want)
	}
	config.Sizes = false
	if got, want := run(t, sourceOf(requests...), config)[0].Counts, (sim.Counts{Requests: 8, Hits: 4}); got != want {
		t.Errorf("without sizes: %+v, want %+v", got, want)
	}
}

// fragile is LRU until its hundredth insert.
type fragile struct {
	policy.Instance
	inserts int
}

func (fragile) New(host policy.Host, capacity int64) (policy.Instance, error) {
	instance, err := lru.Policy{}.New(host, capacity)
	return &fragile{Instance: instance}, err
}

func (f *fragile) Insert(slot policy.Slot, hash uint64, weight int64) {
	if f.inserts++; f.inserts == 100 {
		panic("out of luck")
	}
	f.Instance.Insert(slot, hash, weight)
}

func TestAFailedCaseIsNamedAndTheOthersGoOn(t *testing.T) {
	const length = 70_000
	for want, c := range map[string]sim.Case{
		"policy mine failed at capacity 5: panic: out of luck": {Name: "mine", Policy: fragile{}, Capacity: 5},
		"policy arc.Policy failed at capacity 5":               {Policy: arc.Policy{Ghosts: -1}, Capacity: 5},
		"policy none failed at capacity 0":                     {Name: "none", Policy: lru.Policy{}},
		"policy opt failed at capacity 5: it is not optimal":   {Name: "opt", Policy: &sim.Optimum{}, Capacity: 5},
	} {
		config := sim.Config{Cases: []sim.Case{c, {Policy: lru.Policy{}, Capacity: 5}}, Sizes: true, Interval: 10}
		results, err := sim.Run(t.Context(), sourceOf(randomRequests(2, length, 50)...), config)
		if err == nil || !strings.Contains(err.Error(), want) || len(results) != 2 {
			t.Fatalf("error = %v with %d results, want %q", err, len(results), want)
		}
		if bad := results[0]; !errors.Is(err, bad.Err) || bad.Counts != (sim.Counts{}) || bad.Checkpoints != nil {
			t.Errorf("%s: the failed result is %+v", want, bad)
		}
		if good := results[1]; good.Err != nil || good.Requests != length {
			t.Errorf("%s: the other result is %+v, %v", want, good.Counts, good.Err)
		}
	}
}

func TestABadSourceGivesNoResults(t *testing.T) {
	for want, source := range map[string]trace.Source{
		"torn":      endingIn(errors.New("torn"), randomRequests(3, 70_000, 50)...),
		"cut short": endingIn(fmt.Errorf("cut short: %w", io.EOF), trace.Request{Key: 1}),
		"negative":  sourceOf(trace.Request{Size: -1}),
		"add up":    sourceOf(trace.Request{Size: math.MaxInt64}, trace.Request{Size: 1}),
	} {
		results, err := sim.Run(t.Context(), source, sim.Config{Cases: []sim.Case{{Capacity: 5}}, Sizes: true})
		if results != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%d results and error %v, want none and %q", len(results), err, want)
		}
	}
}

func TestCancellingStopsAnEndlessTrace(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	reads := 0
	endless := sourceFunc(func(batch []trace.Request) (int, error) {
		if reads++; reads == 2 {
			cancel()
		}
		return len(batch), nil
	})
	results, err := sim.Run(ctx, endless, sim.Config{Cases: []sim.Case{{Capacity: 5}, {Policy: sim.Optimum{}, Capacity: 5}}})
	if results != nil || !errors.Is(err, context.Canceled) || reads != 2 {
		t.Errorf("%d results and error %v after %d reads", len(results), err, reads)
	}
}
