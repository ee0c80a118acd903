package hvp

import (
	"reflect"
	"slices"
	"strings"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/merging"
)

// Gorgonia exports neither its op types nor their settings, so this file reads
// them by reflection. It never writes. TestGorgoniaInsides fails if they change.

// children returns n's operands. The graph's edges would not do: Grad and
// Gorgonia's own rewrites remove some.
func children(n *gorgonia.Node) gorgonia.Nodes {
	return nodesIn(reflect.ValueOf(n).Elem().FieldByName("children"))
}

func nodesIn(field reflect.Value) gorgonia.Nodes {
	nodes := make(gorgonia.Nodes, field.Len())
	for i := range nodes {
		nodes[i] = (*gorgonia.Node)(field.Index(i).UnsafePointer())
	}
	return nodes
}

// uses lists a node once for each time that it was built on n. The graph's method To would not do: it drops the repeats.
// They stay behind in the list's spare room, until Grad or later nodes overwrite them.
func uses(n *gorgonia.Node) gorgonia.Nodes {
	list := reflect.ValueOf(n.Graph()).Elem().FieldByName("to").MapIndex(reflect.ValueOf(n))
	if !list.IsValid() {
		return nil
	}
	return slices.DeleteFunc(nodesIn(list.Slice(0, list.Cap())), func(user *gorgonia.Node) bool { return user == nil || !slices.Contains(children(user), n) })
}

func occurrences(n *gorgonia.Node, list gorgonia.Nodes) int {
	return len(slices.DeleteFunc(list, func(other *gorgonia.Node) bool { return other != n }))
}

// timesBuilt returns how often the op n was asked for, which Gorgonia answers with one node.
// It is 1 for a leaf.
func timesBuilt(n *gorgonia.Node) int {
	kids := children(n)
	if len(kids) == 0 {
		return 1
	}
	first := kids[0]
	return max(1, occurrences(n, uses(first))/occurrences(first, kids))
}

// timesAdded returns how often the leaf n was asked for.
func timesAdded(n *gorgonia.Node) int {
	return occurrences(n, nodesIn(reflect.ValueOf(n.Graph()).Elem().FieldByName("leaves")))
}

// isFromGrad reports whether gorgonia.Grad has put n in its group of gradients.
func isFromGrad(n *gorgonia.Node) bool { return merging.Group(n) == "gradients" }

func hasName(n *gorgonia.Node) bool {
	return reflect.ValueOf(n).Elem().FieldByName("name").String() != ""
}

func opType(n *gorgonia.Node) reflect.Type { return reflect.Indirect(reflect.ValueOf(n.Op())).Type() }

// isGorgonias reports whether n's op is one of Gorgonia's own.
func isGorgonias(n *gorgonia.Node) bool {
	return opType(n).PkgPath() == reflect.TypeFor[gorgonia.Node]().PkgPath()
}

// opName identifies n's op: by its function for arithmetic ("tanh", "+",
// "A × B"), and otherwise by its type ("sumOp"). An op from another package
// keeps that package's name, so it can't be taken for one of Gorgonia's. A leaf has none.
func opName(n *gorgonia.Node) string {
	if n.Op() == nil {
		return ""
	}
	t := opType(n)
	if !isGorgonias(n) {
		return t.String()
	}
	switch t.Name() {
	case "elemUnaryOp":
		return n.Op().String()
	case "linAlgBinOp":
		return strings.ReplaceAll(n.Op().String(), "ᵀ", "")
	case "elemBinOp":
		symbol, _, _ := strings.Cut(n.Op().String(), " ")
		return symbol
	}
	return t.Name()
}

// opField returns a setting of n's op.
func opField(n *gorgonia.Node, setting string) reflect.Value {
	return reflect.Indirect(reflect.ValueOf(n.Op())).FieldByName(setting)
}

func opInt(n *gorgonia.Node, setting string) int { return int(opField(n, setting).Int()) }

func opFloat(n *gorgonia.Node, setting string) float64 { return opField(n, setting).Float() }

func opFlag(n *gorgonia.Node, setting string) bool { return opField(n, setting).Bool() }

func opInts(n *gorgonia.Node, setting string) []int {
	field := opField(n, setting)
	ints := make([]int, field.Len())
	for i := range ints {
		ints[i] = int(field.Index(i).Int())
	}
	return ints
}

// opSlice returns the range that a slice, or its gradient, selects. Nil stands for all.
func opSlice(n *gorgonia.Node) tensor.Slice {
	return n.Op().(interface{ IsSlice() tensor.Slice }).IsSlice()
}
