package policytest_test

import (
	"fmt"
	"log"
	"slices"
	"testing"

	"github.com/verge/verge/policy"
	"github.com/verge/verge/policy/policytest"
	"github.com/verge/verge/unsync"
)

// Heaviest evicts the heaviest entry. It searches a slice, so it suits small caches only.
type Heaviest struct{}

func (Heaviest) New(host policy.Host, capacity int64) (policy.Instance, error) {
	return &heaviest{host: host, capacity: capacity}, nil
}

type weighed struct {
	slot   policy.Slot
	weight int64
}

type heaviest struct {
	host             policy.Host
	capacity, weight int64
	lightestFirst    []weighed
}

func (h *heaviest) Insert(slot policy.Slot, _ uint64, weight int64) {
	h.makeRoom(weight)
	i := len(h.lightestFirst)
	for i > 0 && h.lightestFirst[i-1].weight > weight {
		i--
	}
	h.lightestFirst = slices.Insert(h.lightestFirst, i, weighed{slot, weight})
	h.weight += weight
}

func (h *heaviest) makeRoom(weight int64) {
	// Subtracting cannot overflow, as h.weight+weight could.
	for weight > h.capacity-h.weight {
		victim := h.lightestFirst[len(h.lightestFirst)-1].slot
		h.Remove(victim)
		h.host.Evict(victim)
	}
}

func (h *heaviest) Remove(slot policy.Slot) {
	for i, entry := range slices.Backward(h.lightestFirst) {
		if entry.slot == slot {
			h.weight -= entry.weight
			h.lightestFirst = slices.Delete(h.lightestFirst, i, i+1)
			return
		}
	}
}

func (h *heaviest) Reweigh(slot policy.Slot, weight int64) {
	h.Remove(slot)
	h.Insert(slot, 0, weight)
}

func (h *heaviest) Resize(capacity int64) {
	h.capacity = capacity
	h.makeRoom(0)
}

func TestHeaviest(t *testing.T) { policytest.Run(t, Heaviest{}) }

// A policy needs only package policy, and one call of Run to test it.
func Example() {
	cache, err := unsync.New(unsync.Config[string, string]{
		Capacity: 10,
		Policy:   Heaviest{},
		Weigher:  func(_, value string) int64 { return int64(len(value)) },
	})
	if err != nil {
		log.Fatal(err)
	}
	cache.Set("light", "ab")
	cache.Set("heavy", "abcdefg")
	cache.Set("new", "abc")
	fmt.Println(cache.Contains("light"), cache.Contains("heavy"))
	// Output: true false
}
