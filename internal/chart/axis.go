package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
)

// An Axis starts at 0, or if it is logarithmic at its least value.
type Axis struct {
	Label  string
	Log    bool
	Format func(float64) string
	// Ticks replaces the round values that would be chosen. It must be rising.
	Ticks []float64
	// Reach is a value that a linear axis extends to, even if no line does.
	Reach float64
}

// apply sets up an axis whose range is so far that of the lines.
func (a Axis) apply(to *plot.Axis) {
	to.Label.Text = a.Label
	to.Label.TextStyle.Font, to.Tick.Label.Font = sans(10), sans(9)
	to.Label.Padding, to.Padding = 3, 4
	to.Color, to.Tick.Color = color.Gray{0x90}, color.Gray{0x90}
	to.Tick.Length = 3

	values := a.Ticks
	if a.Log {
		if to.Min > to.Max {
			to.Min, to.Max = 1, 1
		}
		if to.Min == to.Max {
			to.Min, to.Max = to.Min/2, to.Max*2
		}
		to.Scale = plot.LogScale{}
		if values == nil {
			values = powersOfTen(to.Min, to.Max)
		}
	} else {
		if to.Min, to.Max = 0, max(to.Max, a.Reach); to.Max <= 0 {
			to.Max = 1
		}
		if values == nil {
			values = roundSteps(to.Max)
		}
	}
	to.Tick.Marker = a.label(values, to)
}

// label leaves out the values that would crowd the one before.
func (a Axis) label(values []float64, on *plot.Axis) (ticks plot.ConstantTicks) {
	const leastGap = 0.09 // of the axis
	last := math.Inf(-1)
	for _, value := range values {
		if at := on.Norm(value); at-last >= leastGap {
			ticks, last = append(ticks, plot.Tick{Value: value, Label: a.Format(value)}), at
		}
	}
	return ticks
}

func powersOfTen(least, most float64) (values []float64) {
	for value := 1.0; value <= most; value *= 10 {
		if value >= least {
			values = append(values, value)
		}
	}
	if len(values) < 2 {
		return []float64{least, most}
	}
	return values
}

// roundSteps returns a few multiples of 1, 2 or 5 times a power of ten, from 0 up to most.
func roundSteps(most float64) (values []float64) {
	const mostSteps = 7
	decade := math.Pow(10, math.Floor(math.Log10(most/mostSteps)))
	step := decade
	for _, multiple := range []float64{2, 5, 10} {
		if most/step > mostSteps {
			step = multiple * decade
		}
	}
	for i := 0.0; i*step <= most; i++ {
		values = append(values, i*step)
	}
	return values
}
