package catalog

import "github.com/verge/verge/policy/lru"

func otherPolicies() []listing {
	return []listing{
		list[lru.Policy]("lru", "Evicts the least recently used entry"),
	}
}
