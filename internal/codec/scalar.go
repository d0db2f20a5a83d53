package codec

import (
	"encoding/binary"
	"math"
	"reflect"
)

func scalarCoder(t reflect.Type) (coder, bool) {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Bool:
		return coder{encodeBool, decodeBool}, true
	case t.Kind() == reflect.String:
		return coder{encodeString, decodeString}, true
	case zero.CanInt():
		return coder{encodeInt, decodeInt}, true
	case zero.CanUint():
		return coder{encodeUint, decodeUint}, true
	case zero.CanFloat():
		return coder{
			func(e *encoder, v reflect.Value) { e.float(v.Float()) },
			func(d *decoder, v reflect.Value) { v.SetFloat(d.float()) },
		}, true
	case zero.CanComplex():
		return coder{
			func(e *encoder, v reflect.Value) { e.float(real(v.Complex())); e.float(imag(v.Complex())) },
			func(d *decoder, v reflect.Value) { v.SetComplex(complex(d.float(), d.float())) },
		}, true
	}
	return coder{}, false
}

func encodeBool(e *encoder, v reflect.Value) { e.length(!v.Bool(), 0) }

func decodeBool(d *decoder, v reflect.Value) { v.SetBool(d.flag()) }

func (d *decoder) flag() bool {
	x := d.uint()
	if x > 1 {
		d.fail(errRange)
	}
	return x == 1
}

func encodeString(e *encoder, v reflect.Value) {
	e.uint(uint64(v.Len()))
	appendRaw(e, v.String())
}

func decodeString(d *decoder, v reflect.Value) { v.SetString(string(d.raw(d.uint()))) }

func encodeInt(e *encoder, v reflect.Value) { e.out = binary.AppendVarint(e.out, v.Int()) }

func decodeInt(d *decoder, v reflect.Value) {
	zigzag := d.uint()
	x := int64(zigzag>>1) ^ -int64(zigzag&1)
	if v.OverflowInt(x) {
		d.fail(errRange)
	}
	v.SetInt(x)
}

func encodeUint(e *encoder, v reflect.Value) { e.uint(v.Uint()) }

func decodeUint(d *decoder, v reflect.Value) {
	x := d.uint()
	if v.OverflowUint(x) {
		d.fail(errRange)
	}
	v.SetUint(x)
}

func (e *encoder) float(x float64) {
	e.out = binary.LittleEndian.AppendUint64(e.out, math.Float64bits(x))
}

func (d *decoder) float() float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(d.take(8)))
}
