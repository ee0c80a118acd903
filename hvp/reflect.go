package hvp

import (
	"reflect"
	"strings"

	"gorgonia.org/gorgonia"
)

// Gorgonia exports neither its op types nor their settings, so this file reads
// them by reflection. It never writes. TestGorgoniaInsides fails if they change.

// children returns n's operands. The graph's edges would not do: Grad and
// Gorgonia's own rewrites remove some.
func children(n *gorgonia.Node) gorgonia.Nodes {
	field := reflect.ValueOf(n).Elem().FieldByName("children")
	nodes := make(gorgonia.Nodes, field.Len())
	for i := range nodes {
		nodes[i] = (*gorgonia.Node)(field.Index(i).UnsafePointer())
	}
	return nodes
}

// opName identifies n's op: by its function for arithmetic ("tanh", "+",
// "A × B"), and otherwise by its type ("sumOp"). An op from another package
// keeps that package's name, so it can't be taken for one of Gorgonia's.
func opName(n *gorgonia.Node) string {
	t := reflect.Indirect(reflect.ValueOf(n.Op())).Type()
	if t.PkgPath() != reflect.TypeFor[gorgonia.Node]().PkgPath() {
		return t.String()
	}
	switch t.Name() {
	case "elemUnaryOp", "linAlgBinOp":
		return n.Op().String()
	case "elemBinOp":
		symbol, _, _ := strings.Cut(n.Op().String(), " ")
		return symbol
	}
	return t.Name()
}

// opAxes returns a setting of n's op that is an axis or a list of them.
func opAxes(n *gorgonia.Node, setting string) []int {
	field := reflect.Indirect(reflect.ValueOf(n.Op())).FieldByName(setting)
	if field.Kind() != reflect.Slice {
		return []int{int(field.Int())}
	}
	axes := make([]int, field.Len())
	for i := range axes {
		axes[i] = int(field.Index(i).Int())
	}
	return axes
}
