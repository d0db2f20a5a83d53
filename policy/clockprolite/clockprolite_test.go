package clockprolite_test

import (
	"testing"

	"github.com/verge/verge/policy/clockprolite"
	"github.com/verge/verge/policy/policytest"
)

func TestContract(t *testing.T) { policytest.Run(t, clockprolite.Policy{}) }
