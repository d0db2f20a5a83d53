package clockpro_test

import (
	"testing"

	"github.com/verge/verge/policy/clockpro"
	"github.com/verge/verge/policy/policytest"
)

func TestContract(t *testing.T) { policytest.Run(t, clockpro.Policy{}) }
