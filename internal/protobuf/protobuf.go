// Package protobuf builds the few messages of ONNX and TensorBoard that we write, field by field. Neither has Go types from its makers.
package protobuf

import (
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

// Message is the encoded fields so far. Each method appends one, as append does.
type Message []byte

// Int appends an integer or an enum.
func (m Message) Int(field protowire.Number, x int) Message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(x))
}

// Float32 appends a float.
func (m Message) Float32(field protowire.Number, x float32) Message {
	return protowire.AppendFixed32(protowire.AppendTag(m, field, protowire.Fixed32Type), math.Float32bits(x))
}

// Float64 appends a double.
func (m Message) Float64(field protowire.Number, x float64) Message {
	return protowire.AppendFixed64(protowire.AppendTag(m, field, protowire.Fixed64Type), math.Float64bits(x))
}

// Bytes appends bytes, or a message.
func (m Message) Bytes(field protowire.Number, content []byte) Message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), content)
}

// Text appends a string.
func (m Message) Text(field protowire.Number, text string) Message {
	return m.Bytes(field, []byte(text))
}
