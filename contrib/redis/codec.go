package vergeredis

import (
	"encoding/json"
	"errors"
)

// ErrDecode is matched by the error for a value on the server that the codec cannot read.
var ErrDecode = errors.New("the stored value does not decode")

// A Codec turns values into the bytes that the server holds, and back. It must be
// safe for concurrent use. Decode may keep its argument.
type Codec[V any] interface {
	Encode(V) ([]byte, error)
	Decode([]byte) (V, error)
}

// JSON is the codec of [encoding/json], which leaves out unexported fields.
type JSON[V any] struct{}

// Encode implements [Codec].
func (JSON[V]) Encode(value V) ([]byte, error) { return json.Marshal(value) }

// Decode implements [Codec].
func (JSON[V]) Decode(data []byte) (value V, err error) {
	err = json.Unmarshal(data, &value)
	return value, err
}

// Raw is the codec that stores a string or a byte slice as it is.
type Raw[V ~string | ~[]byte] struct{}

// Encode implements [Codec].
func (Raw[V]) Encode(value V) ([]byte, error) { return []byte(value), nil }

// Decode implements [Codec].
func (Raw[V]) Decode(data []byte) (V, error) { return V(data), nil }
