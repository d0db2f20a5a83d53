package auto_test

import (
	"sync"
	"testing"
)

func TestShardsFollowTheLeader(t *testing.T) {
	const entries = 1000
	cache := newConcurrent(t, entries, 4)
	for _, key := range stack(entries, 100*entries) {
		cache.GetOrSet(key, true)
	}
	// Only plain CLOCK has a window as large as its shard.
	if state := cache.PolicyState(); state["setting"] != clock || state["target_recent"] != entries {
		t.Errorf("the state is %v, want setting %d in every shard", state, clock)
	}
}

func TestSettingChangesUnderConcurrentUse(t *testing.T) {
	const entries = 400
	cache := newConcurrent(t, entries, 4)
	for _, key := range stack(entries, 100*entries) {
		cache.GetOrSet(key, true)
	}
	before := cache.PolicyState()["setting"]
	var users sync.WaitGroup
	for user := range uint64(4) {
		users.Go(func() {
			for _, key := range loopOf(2)(entries, 30*entries) {
				cache.GetOrSet((user+1)<<32|key, true)
			}
		})
	}
	users.Wait()
	if state := cache.PolicyState(); before != clock || state["setting"] == clock || state["recent"]+state["frequent"] != entries {
		t.Errorf("the setting was %g, and after loops the state is %v", before, state)
	}
}
