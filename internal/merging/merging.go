// Package merging controls Gorgonia's merging of nodes. Gorgonia returns an old
// node for a new one that hashes alike, and some of its hashes leave settings out.
package merging

import (
	"fmt"
	"hash"
	"hash/fnv"
	"reflect"
	"strings"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Apart returns a node with x's value. What is built on it merges only with what is built
// on the same x and a tag that prints alike. A new pointer is a tag like no other.
func Apart(x *gorgonia.Node, tag any) (*gorgonia.Node, error) {
	return gorgonia.ApplyOp(apartOp{tag: tag}, x)
}

// OpName is the type of the op that [Apart] applies.
const OpName = "merging.apartOp"

// apartOp is the identity, with a hash of its own.
type apartOp struct {
	gorgonia.Iop
	tag any
}

func (op apartOp) WriteHash(h hash.Hash) { fmt.Fprint(h, OpName, op.tag) }

func (op apartOp) Hashcode() uint32 {
	h := fnv.New32a()
	op.WriteHash(h)
	return h.Sum32()
}

func (apartOp) InferShape(operands ...gorgonia.DimSizer) (tensor.Shape, error) {
	return operands[0].(tensor.Shape).Clone(), nil
}

// Do copies, since a machine may overwrite the result.
func (apartOp) Do(x ...gorgonia.Value) (gorgonia.Value, error) { return gorgonia.CloneValue(x[0]) }
func (apartOp) ReturnsPtr() bool                               { return false }
func (apartOp) DiffWRT(int) []bool                             { return []bool{true} }

func (apartOp) SymDiff(_ gorgonia.Nodes, _, gradient *gorgonia.Node) (gorgonia.Nodes, error) {
	return gorgonia.Nodes{gradient}, nil
}

const repeated = "(repeated)"

// MarkRepeated notes that a repeat of n is meant. The mark is n's group, which Gorgonia uses only in drawings.
func MarkRepeated(n *gorgonia.Node) {
	gorgonia.WithGroupName(repeated)(n)
	if n.ID() < 0 {
		// A constant joins its graph as a copy, which keeps only the name.
		gorgonia.WithName(repeated + n.Name())(n)
	}
}

// IsRepeated reports whether n has that mark.
func IsRepeated(n *gorgonia.Node) bool {
	return Group(n) == repeated || strings.HasPrefix(n.Name(), repeated)
}

const filled = "(filled)"

// MarkFilled notes that a batch function fills the input n, so that the value which it was made with doesn't matter.
func MarkFilled(n *gorgonia.Node) { gorgonia.WithGroupName(filled)(n) }

// IsFilled reports whether n has that mark.
func IsFilled(n *gorgonia.Node) bool { return Group(n) == filled }

// Group returns n's group, which Gorgonia doesn't export.
func Group(n *gorgonia.Node) string { return reflect.ValueOf(n).Elem().FieldByName("group").String() }
