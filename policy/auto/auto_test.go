package auto_test

import (
	"testing"

	"github.com/verge/verge/policy/auto"
	"github.com/verge/verge/policy/policytest"
)

func TestContract(t *testing.T) { policytest.Run(t, auto.Policy{}) }
