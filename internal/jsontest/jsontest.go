// Package jsontest checks that a JSON file of today still says what a released one said.
package jsontest

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"testing"
)

// AssertKeeps fails unless got has every value of want, in the same place. It may have more keys, and lack those whose value was zero.
// The paths in except, such as ".certificate.text", are passed over.
func AssertKeeps(t testing.TB, got, want []byte, except ...string) {
	t.Helper()
	now := leaves(t, got)
	for path, old := range leaves(t, want) {
		switch value, found := now[path]; {
		case slices.Contains(except, path), !found && slices.Contains([]string{`""`, "0", "false"}, string(old)):
		case !found:
			t.Errorf("%s is gone", path)
		case !same(value, old):
			t.Errorf("%s is %s, and was %s", path, value, old)
		}
	}
}

// same lets numbers differ in the last digits, as they do from CPU to CPU.
func same(a, b json.RawMessage) bool {
	var x, y *float64
	if json.Unmarshal(a, &x) != nil || json.Unmarshal(b, &y) != nil || x == nil || y == nil {
		return string(a) == string(b)
	}
	return math.Abs(*x-*y) <= 1e-12*math.Abs(*y)
}

// leaves returns each number, string, boolean and null under its path.
func leaves(t testing.TB, text []byte) map[string]json.RawMessage {
	t.Helper()
	if !json.Valid(text) {
		t.Fatalf("this is no JSON: %s", text)
	}
	found := map[string]json.RawMessage{}
	var walk func(path string, value json.RawMessage)
	walk = func(path string, value json.RawMessage) {
		var object map[string]json.RawMessage
		var list []json.RawMessage
		switch {
		case json.Unmarshal(value, &object) == nil && object != nil:
			for key, inner := range object {
				walk(path+"."+key, inner)
			}
		case json.Unmarshal(value, &list) == nil && list != nil:
			for i, inner := range list {
				walk(fmt.Sprintf("%s[%d]", path, i), inner)
			}
		default:
			found[path] = value
		}
	}
	walk("", text)
	return found
}
