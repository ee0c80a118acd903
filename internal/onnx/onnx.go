// Package onnx writes a graph of operators as an ONNX model. The field numbers are those of onnx.proto.
package onnx

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/nashgan/nashgan/internal/protobuf"
)

// Type is that of a tensor's elements.
type Type int

// These are TensorProto's numbers.
const (
	Float Type = 1
	Int32 Type = 6
	Int64 Type = 7
	Bool  Type = 9
)

// A Name stands for a tensor.
type Name string

// Free is a length that the caller chooses, and Unknown one that the model does.
const Free, Unknown = -1, -2

// Attribute is a setting of an operator: an int, a list of them, or a float64.
type Attribute struct {
	Name  string
	Value any
}

// Graph collects a model.
type Graph struct {
	fields protobuf.Message
	count  int
	// small has the short constants so far, by their content. unused has those that no operator has taken, which runtimes warn of.
	small  map[string]Name
	unused map[Name]protobuf.Message
}

// NewGraph returns an empty one.
func NewGraph() *Graph { return &Graph{small: map[string]Name{}, unused: map[Name]protobuf.Message{}} }

// fresh begins with a character that IsName refuses.
func (g *Graph) fresh() Name {
	g.count++
	return Name(fmt.Sprint("/", g.count))
}

// Op returns the result of an operator. Each argument is a Name or an Attribute.
func (g *Graph) Op(op string, arguments ...any) Name { return g.named(g.fresh(), op, arguments...) }

func (g *Graph) named(result Name, op string, arguments ...any) Name {
	node := protobuf.Message{}.Text(2, string(result)).Text(4, op)
	for _, argument := range arguments {
		switch a := argument.(type) {
		case Name:
			if node = node.Text(1, string(a)); g.unused[a] != nil {
				g.fields = g.fields.Bytes(5, g.unused[a])
				delete(g.unused, a)
			}
		case Attribute:
			node = node.Bytes(5, a.encode())
		}
	}
	g.fields = g.fields.Bytes(1, node)
	return result
}

func (a Attribute) encode() protobuf.Message {
	const typeField, oneFloat, oneInt, someInts = 20, 1, 2, 7
	m := protobuf.Message{}.Text(1, a.Name)
	switch value := a.Value.(type) {
	case float64:
		return m.Float32(2, float32(value)).Int(typeField, oneFloat)
	case int:
		return m.Int(3, value).Int(typeField, oneInt)
	case []int:
		for _, x := range value {
			m = m.Int(8, x)
		}
	}
	return m.Int(typeField, someInts)
}

// Floats returns a constant of float32.
func (g *Graph) Floats(shape []int, values ...float64) Name {
	raw := make([]byte, 0, 4*len(values))
	for _, x := range values {
		raw = binary.LittleEndian.AppendUint32(raw, math.Float32bits(float32(x)))
	}
	return g.constant(Float, shape, raw)
}

// Ints returns a constant of Int32 or Int64.
func (g *Graph) Ints(t Type, shape []int, values ...int) Name {
	var raw []byte
	for _, x := range values {
		if raw = binary.LittleEndian.AppendUint64(raw, uint64(x)); t == Int32 {
			raw = raw[:len(raw)-4]
		}
	}
	return g.constant(t, shape, raw)
}

func (g *Graph) constant(t Type, shape []int, raw []byte) Name {
	const mostShared = 128
	tensor := protobuf.Message{}.Int(2, int(t)).Bytes(9, raw)
	for _, length := range shape {
		tensor = tensor.Int(1, length)
	}
	name, known := g.small[string(tensor)]
	if known {
		return name
	}
	if name = g.fresh(); len(tensor) <= mostShared {
		g.small[string(tensor)] = name
	}
	g.unused[name] = tensor.Text(8, string(name))
	return name
}

// Input declares one of the model's.
func (g *Graph) Input(name string, t Type, shape []int) Name {
	g.fields = g.fields.Bytes(11, describe(name, t, shape))
	return Name(name)
}

// Output declares one of the model's.
func (g *Graph) Output(name string, x Name, shape []int) {
	g.named(Name(name), "Identity", x)
	g.fields = g.fields.Bytes(12, describe(name, Float, shape))
}

// IsName reports whether an input or an output may be called so.
func IsName(name string) bool { return name != "" && name[0] != '/' }

func describe(name string, t Type, shape []int) protobuf.Message {
	var dims protobuf.Message
	for _, length := range shape {
		dim := protobuf.Message{}.Int(1, length)
		if length < 0 {
			dim = protobuf.Message{}.Text(2, map[int]string{Free: "N", Unknown: "kept"}[length])
		}
		dims = dims.Bytes(1, dim)
	}
	tensor := protobuf.Message{}.Int(1, int(t)).Bytes(2, dims)
	return protobuf.Message{}.Text(1, name).Bytes(2, protobuf.Message{}.Bytes(1, tensor))
}

// Model returns the file.
func (g *Graph) Model() ([]byte, error) {
	const irVersion, operatorSet = 8, 17
	model := protobuf.Message{}.Int(1, irVersion).Text(2, "nashgan").Bytes(8, protobuf.Message{}.Int(2, operatorSet)).Bytes(7, g.fields.Text(2, "nashgan"))
	if len(model) > math.MaxInt32 {
		return nil, errors.New("the model is past ONNX's limit of 2 GiB; export a smaller one")
	}
	return model, nil
}
