package codec

import (
	"bytes"
	"encoding"
	"reflect"
)

type binaryCoded interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

type gobCoded interface {
	GobEncode() ([]byte, error)
	GobDecode([]byte) error
}

type textCoded interface {
	encoding.TextMarshaler
	encoding.TextUnmarshaler
}

// selfCoder returns a coder that uses t's own methods. MarshalBinary is always
// preferred. The other forms may round or abridge, so they serve only for a
// struct that hides its fields, such as big.Int.
func selfCoder(t reflect.Type) (name string, own coder, ok bool) {
	switch {
	case declares[binaryCoded](t):
		return "binary", methodCoder(binaryCoded.MarshalBinary, binaryCoded.UnmarshalBinary), true
	case hidesFields(t) && declares[gobCoded](t):
		return "gob", methodCoder(gobCoded.GobEncode, gobCoded.GobDecode), true
	case hidesFields(t) && declares[textCoded](t):
		return "text", methodCoder(textCoded.MarshalText, textCoded.UnmarshalText), true
	}
	return "", coder{}, false
}

func codesItself(t reflect.Type) bool {
	_, _, ok := selfCoder(t)
	return ok
}

// declares reports whether *t has the methods of M, and they cannot have been
// promoted from an embedded field, which would save that field alone.
func declares[M any](t reflect.Type) bool {
	methods := reflect.TypeFor[M]()
	if !reflect.PointerTo(t).Implements(methods) {
		return false
	}
	for i := 0; t.Kind() == reflect.Struct && i < t.NumField(); i++ {
		field := t.Field(i)
		for m := 0; field.Anonymous && m < methods.NumMethod(); m++ {
			_, byValue := field.Type.MethodByName(methods.Method(m).Name)
			_, byPointer := reflect.PointerTo(field.Type).MethodByName(methods.Method(m).Name)
			if byValue || byPointer {
				return false
			}
		}
	}
	return true
}

func hidesFields(t reflect.Type) bool {
	for i := 0; t.Kind() == reflect.Struct && i < t.NumField(); i++ {
		if !t.Field(i).IsExported() {
			return true
		}
	}
	return false
}

func methodCoder[M any](marshal func(M) ([]byte, error), unmarshal func(M, []byte) error) coder {
	return coder{
		func(e *encoder, v reflect.Value) {
			data, err := marshal(v.Addr().Interface().(M))
			e.fail(err)
			e.uint(uint64(len(data)))
			appendRaw(e, data)
		},
		func(d *decoder, v reflect.Value) {
			if data := d.raw(d.uint()); d.err == nil {
				d.fail(unmarshal(v.Addr().Interface().(M), bytes.Clone(data)))
			}
		},
	}
}
