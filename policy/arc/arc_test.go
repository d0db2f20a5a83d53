package arc_test

import (
	"testing"

	"github.com/verge/verge/policy/arc"
	"github.com/verge/verge/policy/policytest"
)

func TestContract(t *testing.T) { policytest.Run(t, arc.Policy{}) }
