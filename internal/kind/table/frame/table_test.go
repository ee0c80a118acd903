package frame

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// column returns a file with a column of 60 cells, beside one of numbers.
func column(name string, cell func(i int) string) string {
	file := name + ",x\n"
	for i := range 60 {
		file += fmt.Sprintf("\"%s\",%d.5\n", cell(i), i%7)
	}
	return file
}

func cycle(cells ...string) func(int) string {
	return func(i int) string { return cells[i%len(cells)] }
}

func read(file string, kinds ...string) (*Table, string, error) {
	cells, err := tabular.ReadAll(strings.NewReader(file), nil)
	if err != nil {
		return nil, "", err
	}
	return New(cells, kinds)
}

func TestEachKindIsToldAndWrittenBackAsItWas(t *testing.T) {
	for kind, columns := range map[Kind][][]string{
		Number: {{"1.5", "-20", ""}, {"71.50", "3.00"}, {"01067", "20095"}, {"$3.50", "$12.00"}, {"12 mm", "7.5 mm", ""}, {"1e-300", "3e+200"}},
		Category: {
			{"True", "False"}, {"?", "None", "NA", "a", ""}, {"Zoë", "東京", "a, b"}, {"1", "2", "3", "4+"}, {"'=1+1", "'@home", "-", "#ff8800", "'tis"}, {""},
		},
		Date: {
			{"2024-02-29", "1931-12-01", ""}, {"2019-03-23 20:21:09"}, {"2019-03-23T20:21:09.120Z", "2019-03-23T20:21:09.000Z"}, {"2019-03-23 20:21:09+02:00"},
			{"13/01/2024", "02/03/2024"}, {"1/13/2024 9:05 PM", "2/3/2024 11:00 AM"}, {"31.01.24"}, {"Mar 5, 2021"}, {"09:30", "23:59"}, {"2021-07"}, {"20240131", "19991201"},
		},
	} {
		for _, cells := range columns {
			got, _, err := read(column("a", cycle(cells...)))
			if err != nil || got.Columns[0].Kind != kind {
				t.Errorf("%q: got %+v, %v; want a %s", cells, got, err, kind)
				continue
			}
			for i, want := range cells {
				row := got.Values.RawRowView(i)
				back, err := got.Columns[0].Parse(want)
				if cell := Record(nil, got.Columns, row)[0]; cell != want {
					t.Errorf("%q is written as %q", want, cell)
				}
				if err != nil || fmt.Sprint(back) != fmt.Sprint(row[0]) {
					t.Errorf("%q is parsed as %v, %v, and read as %v", want, back, err, row[0])
				}
			}
		}
	}
}

func TestDatesAreSecondsSince1970(t *testing.T) {
	for _, c := range []struct {
		cell, kind string
		want       float64
	}{
		{"1970-01-02", "date", Day}, {"01/02/1970", "month-first", Day}, {"01/02/1970", "day-first", 31 * Day},
		{"1970-01-01T03:00:00.5+02:00", "date", 3600.5}, {"1:00 PM", "date", 13 * 3600},
	} {
		if got, _, err := read(column("a", cycle(c.cell)), "a="+c.kind); err != nil || got.Values.At(0, 0) != c.want {
			t.Errorf("%+v: got %v, %v", c, got, err)
		}
	}
}

func TestSpellingsOfOneCategoryAreOneLevel(t *testing.T) {
	got, note, err := read(column("a", cycle("café", " café ", "cafe\u0301\u00a0", "ｃａｆé", "Café", "=x y", "'=x y", "=x\u00a0y")))
	if err != nil || fmt.Sprint(got.Columns[0].Levels) != "[=x y Café café]" || !strings.Contains(note, `"Café" is not "café"`) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestDoubtsAreErrorsThatSayHowToChoose(t *testing.T) {
	spoiled := func(good, bad string) string {
		return column("a", func(i int) string { return map[bool]string{false: good, true: bad}[i == 30] })
	}
	many := []string{"a,x\n"}
	for i := range MaxLevels + 1 {
		many = append(many, strings.Repeat(fmt.Sprintf("level %d,1\n", i), 2))
	}
	for _, c := range []struct{ file, kind, want string }{
		{column("a", cycle("03/03/2024", "01/02/2024")), "", `line 3, column "a": "01/02/2024" may be day-first or month-first, and no other cell tells; give -kind "a=day-first"`},
		{spoiled("2024-01-31", "2024-02-31"), "", `line 32, column "a": "2024-02-31" is not a date`},
		{spoiled("12", "1O"), "", `line 32, column "a": "1O" is not a number`},
		{spoiled("12", "inf"), "", "infinite"},
		{spoiled("u", "v"), "a=number", `"u" is not a number`},
		{spoiled("u", "v"), "a=date", "no layout of dates"},
		{spoiled("u", "v"), "a=text", "KIND is one of"},
		{spoiled("u", "v"), "b=id", `no column "b"`},
		{strings.Join(many, ""), "", "limit of 10000 categories"},
	} {
		if _, _, err := read(c.file, strings.Fields(c.kind)...); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %v, want %q", c.file, err, c.want)
		}
	}
}

func TestATableNeedsNoNumbers(t *testing.T) {
	got, note, err := read("Survey\n\nroom;answer\n" + strings.Repeat("Room 12;yes, twice\nRoom 7;\n", 10))
	if err != nil || !strings.HasPrefix(note, "categories: room (2), answer (1, with blanks)") || !math.IsNaN(got.Values.At(19, 1)) {
		t.Errorf("got %q, %v", note, err)
	}
}
