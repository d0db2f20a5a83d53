package car_test

import (
	"testing"

	"github.com/verge/verge/policy/car"
	"github.com/verge/verge/policy/policytest"
)

func TestContract(t *testing.T) { policytest.Run(t, car.Policy{}) }
