package tabular

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzRead(f *testing.F) {
	for _, file := range sameAsClean() {
		f.Add(file, "")
	}
	for file := range badNpy() {
		f.Add(file, "1")
	}
	f.Add(npyFile(1, "'|u1'", "True", "(2, 2)", "abcd"), "y")
	f.Add("1,a,b\n1,2,b\n1,a,3\nNA,NA,NA\n", "")
	f.Add("1,a,b\nc,2,d\ne,f,3\n4,5,a,b\nNA,NA,NA\n", "")
	f.Add("1,a,b\nc,2,d\ne,f,3\n", "")
	f.Fuzz(checkSound)
}

// Files made of the pieces that the rules look at reach corners that a fuzzer of bytes is slow to find.
func TestScrambledFilesGiveASoundTableOrAnError(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	pieces := strings.Split("\n/\n/\n/\n/\n/,/,/,/,/;/\t/ /\"/#/0/1/2/1/2.5/1,234/NA/a/b/mm/Total/3..4/---/sep=/\xff/\r", "/")
	for range 4000 {
		var file strings.Builder
		for range r.IntN(30) {
			file.WriteString(pieces[r.IntN(len(pieces))])
		}
		checkSound(t, file.String(), []string{"", "", "2"}[r.IntN(3)])
	}
}

// checkSound wants a sound table or an error of one line, and never a panic.
func checkSound(t *testing.T, file, chosen string) {
	defer func() {
		if r := recover(); r != nil {
			t.Errorf("%q: %v", file, r)
		}
	}()
	table, err := read(file, strings.Fields(chosen)...)
	if err != nil {
		table = &Table{Note: err.Error()}
	} else if len(table.Values) == 0 || len(table.Values)%len(table.Names) != 0 {
		t.Errorf("%q has %d values for %d names", file, len(table.Values), len(table.Names))
	}
	if strings.ContainsAny(table.Note, "\r\n\x1b") || !utf8.ValidString(table.Note) {
		t.Errorf("%q: the message %q is no plain line", file, table.Note)
	}
	if slices.ContainsFunc(table.Values, func(x float64) bool { return !(math.Abs(x) <= MaxValue) }) {
		t.Errorf("%q has %v", file, table.Values)
	}
	if names := slices.Compact(slices.Sorted(slices.Values(table.Names))); len(names) != len(table.Names) || slices.Contains(names, "") {
		t.Errorf("%q has the names %q", file, table.Names)
	}
}
