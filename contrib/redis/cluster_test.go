package vergeredis_test

import (
	"strconv"
	"testing"
)

func TestCluster(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t)
	a, b := open(t, nodes[0].addr), open(t, nodes[1].addr)
	// These fall in slots 3300, 7365 and 15495: one on each node.
	keys := []string{"b", "c", "a"}

	for i, key := range keys {
		equal(t, "a load", a.load(key, loader("loaded")), "loaded")
		equal(t, "node "+strconv.Itoa(i), nodes[i].do("GET", key), "loaded")
		b.keep(key, "loaded")
		a.set(key, "set")
		b.sees(key, "set")
		check(t, b.Delete(t.Context(), key))
		a.sees(key, absent)

		finish := a.startLoad(key, "stale")
		b.set(key, "newer")
		finish()
		a.keep(key, "newer")
	}

	nodes[2].do("FLUSHALL")
	a.sees("a", absent)
	converge(t, a, b)

	// A slot moves, with a copy of one key held and a load of another under way.
	from, to := nodes[0], nodes[1]
	slot, toID := from.do("CLUSTER", "KEYSLOT", "b"), to.do("CLUSTER", "MYID")
	a.keep("b", "newer")
	finish := a.startLoad("{b}slow", "stale")
	to.do("CLUSTER", "SETSLOT", slot, "IMPORTING", from.do("CLUSTER", "MYID"))
	from.do("CLUSTER", "SETSLOT", slot, "MIGRATING", toID)
	from.do("MIGRATE", "127.0.0.1", to.port, "", "0", "30000", "KEYS", "b", "{b}slow")
	for _, value := range []string{"moving", "still moving"} {
		b.set("b", value)
		a.keep("b", value)
	}
	for _, n := range []*node{to, from, nodes[2]} {
		n.do("CLUSTER", "SETSLOT", slot, "NODE", toID)
	}
	b.set("b", "moved")
	a.keep("b", "moved")
	b.set("{b}slow", "newer")
	finish()
	equal(t, "a key whose lease moved", to.do("GET", "{b}slow"), "newer")

	// A node dies. Its keys fall back to the loader, and the others are still shared.
	b.set("a", "doomed")
	a.keep("a", "doomed")
	nodes[2].kill()
	a.dropsEveryCopy()
	equal(t, "a key of the dead node", a.load("a", loader("loaded")), "loaded")
	wantError(t, a.Set(t.Context(), "a", "v"), `setting "a"`)
	a.keep("c", "newer")
	b.set("c", "alive")
	a.sees("c", "alive")
}
