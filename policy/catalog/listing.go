package catalog

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/verge/verge/policy"
)

// A listing is an entry with the means to build its policy.
type listing struct {
	Entry
	parse func(settings []string) (policy.Policy, error)
}

// A field is an option of policies of type P.
type field[P policy.Policy] struct {
	Option
	set func(p *P, text string) error
}

func list[P policy.Policy](name, summary string, fields ...field[P]) listing {
	entry := Entry{Name: name, Summary: summary}
	for _, f := range fields {
		entry.Options = append(entry.Options, f.Option)
	}
	return listing{entry, func(settings []string) (policy.Policy, error) {
		var p P
		var given []string
		for _, setting := range settings {
			option, text, _ := strings.Cut(setting, "=")
			option, text = strings.TrimSpace(option), strings.TrimSpace(text)
			i := slices.IndexFunc(fields, func(f field[P]) bool { return f.Name == option })
			if i < 0 {
				return nil, entry.unknown(option)
			}
			if slices.Contains(given, option) {
				return nil, fmt.Errorf("%s: option %s is given twice", name, option)
			}
			given = append(given, option)
			if err := fields[i].set(&p, text); err != nil {
				return nil, fmt.Errorf("%s: option %s is %q: %w (%s)", name, option, text, err, fields[i].Summary)
			}
		}
		// New checks the ranges, and does not call its host.
		if _, err := p.New(nil, 1); err != nil {
			return nil, err
		}
		return p, nil
	}}
}

func (e Entry) unknown(option string) error {
	if len(e.Options) == 0 {
		return fmt.Errorf("%s: unknown option %q: this policy has none", e.Name, option)
	}
	var names []string
	for _, known := range e.Options {
		names = append(names, known.Name)
	}
	return fmt.Errorf("%s: unknown option %q: use one of %s", e.Name, option, strings.Join(names, ", "))
}

// number is an option whose default is 0.
func number[P policy.Policy, N int | int64 | float64](name, summary string, of func(*P) *N) field[P] {
	return field[P]{Option{name, summary}, func(p *P, text string) error {
		return parseNumber(text, of(p))
	}}
}

// positive is an option whose field takes 0 for its default. A written 0 would
// silently mean something else, so it is refused.
func positive[P policy.Policy, N int | int64 | float64](name, summary string, of func(*P) *N) field[P] {
	return field[P]{Option{name, summary}, func(p *P, text string) error {
		if err := parseNumber(text, of(p)); err != nil || *of(p) > 0 {
			return err
		}
		return errors.New("must be above 0")
	}}
}

func parseNumber[N int | int64 | float64](text string, into *N) error {
	if whole, err := strconv.ParseInt(text, 10, 64); err == nil && int64(N(whole)) == whole {
		*into = N(whole)
		return nil
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) {
		return errors.New("must be a number")
	}
	if *into = N(value); float64(*into) != value {
		return errors.New("must be a whole number")
	}
	return nil
}
