package policytest

import (
	"slices"
	"sync"

	"github.com/verge/verge/internal/tuning"
	"github.com/verge/verge/policy"
)

const (
	replayCapacity = 24
	replaySteps    = 1500
)

var replayMix = mix{keys: 4 * replayCapacity, weighted: true}

// replay returns the victims of one fixed workload, and calls between after each step.
func replay(c *cache, between func()) []int {
	victims, step := c.recordVictims(), replayMix.start(c, 1)
	for range replaySteps {
		step()
		between()
	}
	return *victims
}

func replayAlone(p policy.Policy) []int {
	return replay(newUnauditedCache(p, replayCapacity), func() {})
}

func checkReportsChangeNothing(p policy.Policy) {
	c := newCache(p, replayCapacity)
	if !slices.Equal(replay(c, c.audit), replayAlone(p)) {
		failf("the same requests gave other victims once State and Ranked were called between them")
	}
}

func checkIndependentInstances(p policy.Policy) {
	alone := replayAlone(p)
	first, second := newUnauditedCache(p, replayCapacity), newUnauditedCache(p, 2*replayCapacity)
	if !slices.Equal(replay(first, replayMix.start(second, 2)), alone) {
		failf("the same requests gave other victims beside a second instance: keep all state, random seeds too, in the instance")
	}

	// The race detector finds sharing that changes no victim.
	caches := []*cache{newUnauditedCache(p, replayCapacity), newUnauditedCache(p, replayCapacity)}
	if tuner := caches[0].driver.Tuner; tuner != nil {
		caches = append(caches, newFollower(tuner))
	}
	errs := make([]error, len(caches))
	var running sync.WaitGroup
	for i, c := range caches {
		running.Go(func() {
			errs[i] = attempt(func() { mix{keys: 100, weighted: true, resizing: true}.run(c, uint64(i), replaySteps) })
		})
	}
	running.Wait()
	for _, err := range errs {
		if err != nil {
			failf("beside another goroutine's instance: %w", err)
		}
	}
}

// newFollower returns the cache of a shard that takes its settings, the mark
// limit too, from leader. It has no gate, whatever methods its instance has.
func newFollower(leader tuning.Tuner) *cache {
	p := &follower{leader: leader}
	c := newCache(p, replayCapacity)
	c.driver.Instance, c.markLimit = p.Instance, leader.MarkLimit()
	return c
}

// follower shows [newCache] none of the optional abilities of its instance.
type follower struct {
	policy.Instance
	leader tuning.Tuner
}

func (f *follower) New(host policy.Host, capacity int64) (policy.Instance, error) {
	f.Instance = f.leader.Follower(host, capacity)
	return f, nil
}
