package catalog_test

import (
	"strings"
	"testing"

	"github.com/verge/verge/policy"
	"github.com/verge/verge/policy/arc"
	"github.com/verge/verge/policy/car"
	"github.com/verge/verge/policy/catalog"
	"github.com/verge/verge/policy/clockpro"
	"github.com/verge/verge/policy/clockprolite"
)

func TestAdaptivePoliciesTakeTheirOptions(t *testing.T) {
	for spec, want := range map[string]policy.Policy{
		"arc":                                     arc.Policy{},
		"arc:initial-target=0.5:ghosts=1":         arc.Policy{InitialTarget: 0.5, Ghosts: 1},
		"car:ghosts=2:initial-target=0":           car.Policy{Ghosts: 2},
		"car:initial-target=1":                    car.Policy{InitialTarget: 1},
		"clockpro:ghosts=16":                      clockpro.Policy{Ghosts: 16},
		"clockprolite:initial-hot=0.9:ghosts=0.5": clockprolite.Policy{InitialHot: 0.9, Ghosts: 0.5},
	} {
		if got, err := catalog.Parse(spec); err != nil || got != want {
			t.Errorf("Parse(%q) = %#v, %v, want %#v", spec, got, err, want)
		}
	}
}

func TestAdaptivePoliciesNameABadOptionAndItsRange(t *testing.T) {
	for spec, want := range map[string][2]string{
		"arc:initial-target=2":         {"initial-target", "0 to 1"},
		"car:ghosts=0":                 {"ghosts", "above 0 and up to 16"},
		"clockpro:ghosts=17":           {"ghosts", "to 16"},
		"clockpro:initial-hot=0.5":     {"initial-hot", "use one of ghosts"},
		"clockprolite:initial-hot=0":   {"initial-hot", "above 0 and up to 0.9"},
		"clockprolite:initial-hot=1.5": {"initial-hot", "to 0.9"},
	} {
		if _, err := catalog.Parse(spec); err == nil || !strings.Contains(err.Error(), want[0]) || !strings.Contains(err.Error(), want[1]) {
			t.Errorf("Parse(%q) fails with %v, want an error with %q", spec, err, want)
		}
	}
}
