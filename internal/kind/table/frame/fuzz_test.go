package frame

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// Columns made of the pieces that the readers look at must give an error, or a table that can be stored and written.
func TestScrambledCellsGiveASoundColumnOrAnError(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	pieces := strings.Split("0|1|12|31|2024|9999|20240131|2024-01-31|12:30|:|-|/|.|,| |T|Z|+02:00|Jan|PM|W|$|(|)|<|+|h|m|{|é|NA|1e9", "|")
	scrambled := func() (cell string) {
		for range 1 + r.IntN(4) {
			cell += pieces[r.IntN(len(pieces))]
		}
		return cell
	}
	writers := slices.Concat(spellings()[Date], spellings()[Number])
	for trial := range 60 {
		write := writer(oneOf(scrambled(), scrambled()))
		if trial%2 == 0 {
			write = writers[r.IntN(len(writers))].or(write)
		}
		file, rows := generate(write, oneOf("1"))
		got, _, err := read(file, [][]string{nil, nil, {"a=date"}, {"a=number"}}[r.IntN(4)]...)
		if err != nil {
			continue
		}
		columns := WithParts(got)
		if _, err := json.Marshal(columns); err != nil || !Sound(columns) {
			t.Errorf("%q gives %+v, %v", rows[:5], columns, err)
		}
		Record(nil, got.Columns, Split(columns, got.Values).RawRowView(0))
		_, _ = ParseCondition(got.Columns, "a>="+scrambled())
	}
}
