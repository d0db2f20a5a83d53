package main

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/verge/verge"
	"github.com/verge/verge/policy/car"
	"github.com/verge/verge/policy/clockpro"
	"github.com/verge/verge/policy/lru"
	"github.com/verge/verge/unsync"
)

var everyMix = []mix{reads, someWrites, overwrites, churn}

func throughput(s settings) error {
	throughputWith[string](s, "String keys")
	throughputWith[uint64](s, "Integer keys")
	return nil
}

func throughputWith[K key](s settings, title string) {
	peers := boundedPeers[K]()
	subjects := slices.Concat([]subject[K]{vergeUnder[K]("verge", nil)}, peers, []subject[K]{unboundedMap[K]()})
	columns := []string{"Mix", "Goroutines", "To otter", "To the fastest bounded peer"}
	for _, subject := range subjects {
		columns = append(columns, subject.name)
	}
	printHeader(title+": millions of requests a second (hit ratio)", columns...)
	goroutines := []int{1, 2, 16}
	for _, m := range everyMix {
		for g, scores := range race(s, newWorkload[K](m), subjects, goroutines) {
			ours, theirs := scores[0], scores[1:1+len(peers)]
			row := []string{m.name, strconv.Itoa(goroutines[g]), ours.rate.over(theirs[0].rate), toFastest(ours, theirs)}
			for _, score := range scores {
				row = append(row, score.cell())
			}
			printRow(row...)
		}
	}
}

func toFastest(ours score, peers []score) string {
	fastest := slices.MaxFunc(peers, func(a, b score) int { return cmp.Compare(a.rate.median(), b.rate.median()) })
	return ours.rate.over(fastest.rate) + " " + fastest.name
}

func features(s settings) error {
	type config = verge.Config[string, string]
	w, goroutines := newWorkload[string](reads), []int{1, 2}

	printHeader("Reads under other policies, string keys", "Policy", "Goroutines", "To otter", "To the fastest bounded peer")
	ours := []subject[string]{vergeUnder[string]("car", car.Policy{}), vergeUnder[string]("clockpro", clockpro.Policy{})}
	for g, scores := range race(s, w, slices.Concat(ours, boundedPeers[string]()), goroutines) {
		peers := scores[len(ours):]
		for _, score := range scores[:len(ours)] {
			printRow(score.name, strconv.Itoa(goroutines[g]), score.rate.over(peers[0].rate), toFastest(score, peers))
		}
	}

	printHeader("Reads with features, string keys", "Features", "Goroutines", "To otter with the same", "To verge with none")
	subjects := []subject[string]{
		vergeWith("none", config{}),
		vergeWith("Stats", config{Stats: true}), otterWith[string](0, true),
		vergeWith("TTL", config{TTL: time.Hour}), otterWith[string](time.Hour, false),
		vergeWith("TTL and Stats", config{TTL: time.Hour, Stats: true}), otterWith[string](time.Hour, true),
	}
	for g, scores := range race(s, w, subjects, goroutines) {
		for pair := range slices.Chunk(scores[1:], 2) {
			printRow(pair[0].name, strconv.Itoa(goroutines[g]), pair[0].rate.over(pair[1].rate), pair[0].rate.over(scores[0].rate))
		}
	}

	printHeader("What the features cost while they are off", "Goroutines", "Reads, to the bare table")
	for g, scores := range race(s, w, []subject[string]{subjects[0], bareTable[string]()}, goroutines) {
		printRow(strconv.Itoa(goroutines[g]), scores[0].rate.over(scores[1].rate))
	}
	return nil
}

func singleGoroutine(s settings) error {
	printHeader("unsync with lru, and unsharded go-freelru with the same hash function", "Keys", "Mix", "To freelru", "unsync", "freelru")
	singleGoroutineWith[string](s, "string")
	singleGoroutineWith[uint64](s, "integer")
	return nil
}

func singleGoroutineWith[K key](s settings, keys string) {
	subjects := []subject[K]{unsyncWith("unsync", unsync.Config[K, K]{Policy: lru.Policy{}, Hasher: hashFor[K]()}), freelruUnsharded[K]()}
	for _, m := range []mix{reads, overwrites, churn} {
		scores := race(s, newWorkload[K](m), subjects, []int{1})[0]
		printRow(keys, m.name, scores[0].rate.over(scores[1].rate), scores[0].cell(), scores[1].cell())
	}
}
