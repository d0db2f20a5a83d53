package hosting

import (
	"fmt"

	"github.com/verge/verge/internal/tuning"
	"github.com/verge/verge/policy"
)

// Driver is a policy instance, with its optional abilities looked up once.
type Driver struct {
	policy.Instance
	Ordering  policy.Ordering // or nil
	Tuner     tuning.Tuner    // or nil
	MarkLimit uint8           // 0 unless the instance is marking
}

// Start makes an instance of p. If it is a tuner, it is given gate.
func Start(p policy.Policy, host policy.Host, capacity int64, gate *tuning.Gate) (Driver, error) {
	instance, err := p.New(host, capacity)
	if err != nil {
		return Driver{}, err
	}
	d := Driver{Instance: instance}
	d.Ordering, _ = instance.(policy.Ordering)
	if marking, ok := instance.(policy.Marking); ok {
		limit := marking.MarkLimit()
		if limit < 1 || limit > policy.MaxMarks {
			return Driver{}, fmt.Errorf("%T: MarkLimit is %d: must be from 1 to %d", p, limit, policy.MaxMarks)
		}
		d.MarkLimit = uint8(limit)
	}
	if tuner, ok := instance.(tuning.Tuner); ok {
		d.Tuner = tuner
		gate.Open(0)
		tuner.Attach(gate)
	}
	return d, nil
}

// AddState adds the instance's figures, if it has any, to sums.
func (d *Driver) AddState(sums map[string]float64) {
	if reporting, ok := d.Instance.(policy.Reporting); ok {
		for name, figure := range reporting.State() {
			sums[name] += figure
		}
	}
}
