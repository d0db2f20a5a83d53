// Package catalog finds policies by name, for flags and configuration files.
package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/verge/verge/policy"
)

// An Entry describes a policy.
type Entry struct {
	Name    string
	Summary string // one line
	Options []Option
}

// An Option is a number that may follow a policy's name.
type Option struct {
	Name    string
	Summary string // its meaning, range and default
}

// Entries describes every policy, the default first.
func Entries() []Entry {
	var entries []Entry
	for _, known := range listings() {
		entries = append(entries, known.Entry)
	}
	return entries
}

// Names returns the name of every policy, the default first.
func Names() []string {
	var names []string
	for _, known := range listings() {
		names = append(names, known.Name)
	}
	return names
}

// Parse returns the policy that spec names, with any options that follow the
// name, as in "arc:initial-target=0.5:ghosts=1". Letter case does not matter.
func Parse(spec string) (policy.Policy, error) {
	parts := strings.Split(strings.ToLower(spec), ":")
	name := strings.TrimSpace(parts[0])
	for _, known := range listings() {
		if known.Name == name {
			return known.parse(parts[1:])
		}
	}
	return nil, fmt.Errorf("unknown policy %q: use one of %s", name, strings.Join(Names(), ", "))
}

func listings() []listing {
	return slices.Concat([]listing{defaultPolicy()}, adaptivePolicies(), otherPolicies())
}
