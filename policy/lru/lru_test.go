package lru_test

import (
	"testing"

	"github.com/verge/verge/policy/lru"
	"github.com/verge/verge/policy/policytest"
)

func TestContract(t *testing.T) { policytest.Run(t, lru.Policy{}) }
