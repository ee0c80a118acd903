package frame

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// A writer spells a random cell, as some other program would.
type writer func(r *rand.Rand) string

// generate returns a file with a column from each writer, named a, b and so on, and its cells.
func generate(writers ...writer) (file string, rows [][]string) {
	r, rows := rand.New(rand.NewPCG(1, 2)), make([][]string, 201)
	for i := range rows {
		for j, write := range writers {
			rows[i] = append(rows[i], write(r))
			rows[0][j] = string(rune('a' + j))
		}
	}
	var text strings.Builder
	_ = csv.NewWriter(&text).WriteAll(rows)
	return text.String(), rows[1:]
}

func instant(r *rand.Rand) time.Time {
	return time.Unix(1.68e9+r.Int64N(700*Day), r.Int64N(1000)*1e6).UTC()
}

func times(layout string, places ...string) writer {
	var locations []*time.Location
	for _, name := range append(places, "UTC")[:max(1, len(places))] {
		location, _ := time.LoadLocation(name)
		locations = append(locations, location)
	}
	return func(r *rand.Rand) string { return instant(r).In(locations[r.IntN(len(locations))]).Format(layout) }
}

func numbers(format string, from, to float64) writer {
	return func(r *rand.Rand) string { return fmt.Sprintf(format, from+(to-from)*r.Float64()) }
}

func oneOf(cells ...string) writer {
	return func(r *rand.Rand) string { return cells[r.IntN(len(cells))] }
}

// or gives a quarter of the cells to another writer.
func (w writer) or(other writer) writer {
	return func(r *rand.Rand) string { return []writer{other, w, w, w}[r.IntN(4)](r) }
}

func (w writer) with(change func(string) string) writer {
	return func(r *rand.Rand) string { return change(w(r)) }
}

func integers(format string, limits ...int) writer {
	return func(r *rand.Rand) string {
		var fields []any
		for _, limit := range limits {
			fields = append(fields, r.IntN(limit))
		}
		return fmt.Sprintf(format, fields...)
	}
}

func spellings() map[Kind][]writer {
	dates := []writer{
		times("2006-01-02").or(oneOf("9999-12-31", "0000-00-00", "")), times("2006-01-02 15:04:05.0000000").or(oneOf("9999-12-31 23:59:59.9999999")),
		times("01/02/2006 15:04").or(oneOf("01/01/1900 00:00", "pending")), times("20060102").or(oneOf("0", "99991231")), times(time.RFC3339).or(oneOf("0001-01-01T00:00:00Z")),
		times(time.RFC3339, "Asia/Tokyo", "Europe/Paris", "Europe/London", "America/Denver", "Asia/Kolkata").or(oneOf("", "never")),
		times(time.UnixDate, "America/New_York", "America/Los_Angeles"), times(time.RubyDate, "Australia/Sydney"),
		times("2006-01-02 15:04:05.999 -0700 MST", "Europe/Berlin", "Asia/Dubai"), times("02/Jan/2006:15:04:05 -0700", "America/Chicago"),
		times("2006-01-02T15:04-07:00[Europe/Rome]", "Europe/Rome").or(times("2006-01-02T15:04-07:00[Europe/Oslo]", "Europe/Oslo")),
		times("Mon Jan 02 2006 15:04:05 GMT-0700 (MST)", "Europe/Paris"), times("02-Jan-06 03.04.05.000000 PM").with(strings.ToUpper), times("02Jan2006").with(strings.ToLower),
		times("20060102150405.000").with(func(s string) string { return strings.Replace(s, ".", "", 1) }),
		times("1/2/2006 15:04").with(func(s string) string { return strings.Replace(s, " 0", " ", 1) }),
		func(r *rand.Rand) string {
			year, week := instant(r).ISOWeek()
			return fmt.Sprintf("%d-W%02d-%d", year, week, 1+r.IntN(7))
		},
	}
	for _, layout := range []string{
		time.ANSIC, time.RFC1123, time.RFC850, time.Kitchen, time.Stamp, "20060102T150405Z", "20060102_150405", "20060102 1504", "20060102150405", "200601021504", "200601", "060102",
		"02012006", "2006-01-02T15:04:05,000", "2006-01-02-15.04.05.000000", "2006:01:02 15:04:05", "2006-002", "2.1.2006", "1/2/06 3:04:05 pm", "January 2, 2006 at 3:04 PM",
		"2006年1月2日 15:04", "Monday, 2 January 2006", "Jan 2006", "2006-01-02 15:04:05+00", "02.01.2006, 15:04",
	} {
		dates = append(dates, times(layout))
	}
	return map[Kind][]writer{
		Date: dates,
		Number: {
			numbers("%+.1f", -9, 9), numbers("%+.0f", 1, 50).or(oneOf("0", "-3")), numbers("%+.2f%%", -9, 9), numbers("%.2f", 0, 99).or(oneOf("-999")),
			numbers("$%.2f", 0, 900).or(numbers("($%.2f)", 1, 900)).or(integers("$1,%03d.%02d", 1000, 100)), numbers("%.2f", 0, 900).or(numbers("(%.2f)", 1, 900)),
			numbers("£%.0f", 1, 900).or(numbers("-£%.0f", 1, 900)), numbers("%.2f", 0, 900).or(numbers("%.2f-", 1, 900)), integers("2.%03d,%02d €", 1000, 100),
			numbers("%.1f", 0.5, 9).or(oneOf("<0.5", ">9", "ND", "")), numbers("%.0f", 18, 89).or(oneOf("90+")), oneOf("< 5").or(numbers("%.1f", 5, 90)),
			numbers("%.1f mg", 1, 90).or(oneOf("<1 mg", "trace")), numbers("%.0f.0", 1, 90).or(numbers("%.0f.25", 1, 90)),
			integers("%d:%02d:%02d", 120, 60, 60), integers("%02d:%02d.%d", 60, 60, 10).or(oneOf("DNF")), integers("%d days %02d:%02d:%02d", 9, 24, 60, 60),
			integers("%dh %dm", 9, 60), integers("PT1%dM1%dS", 9, 9).or(integers("PT2H1%dS", 9)), integers("%d:%02d", 60, 60).or(integers("1:%02d:%02d", 60, 60)),
			integers("3%d:%02d", 9, 60).or(integers("-1%d:%02d", 9, 60)),
		},
		Category: {
			oneOf("1.1", "1.10", "1.2"), oneOf("7", "007", "12"), oneOf("765509728225508485", "765509728225508486"), oneOf("1", "2", "3+"), oneOf("1.2.10", "2.1.11"), oneOf("30m", "1h", "1d"),
		},
	}
}

func TestValuesComeOutAsTheyWentIn(t *testing.T) {
	for kind, writers := range spellings() {
		for _, write := range writers {
			file, rows := generate(write, numbers("%.1f", 0, 9))
			got, _, err := read(file)
			if err != nil || got.Columns[0].Kind != kind || got.Values.RawMatrix().Rows != len(rows) {
				t.Errorf("%q: got %.200v, %v; want a %s", rows[:3], fmt.Sprint(got), err, kind)
				continue
			}
			c, columns := got.Columns[0], WithParts(got)
			split := Split(columns, got.Values)
			for i, want := range rows {
				x, row := got.Values.At(i, 0), slices.Clone(split.RawRowView(i))
				Join(columns, row)
				parsed, err := c.Parse(want[0])
				if cells := []string{Record(nil, got.Columns, row)[0], c.FormatNumber(c.AsNumber(x)), c.Format(parsed)}; !slices.Equal(cells, slices.Repeat(want[:1], 3)) {
					t.Errorf("%q comes out as %q, %v", want[0], cells, err)
					break
				}
			}
		}
	}
}

func TestCellsMeanWhatTheySay(t *testing.T) {
	date := func(year, month, day int) float64 {
		return float64(time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Unix())
	}
	for _, c := range []struct {
		others     writer
		cell, kind string
		want       float64
	}{
		{numbers("$%.2f", 0, 99), "($1,174.71)", "", -1174.71},
		{integers("%d:%02d:%02d", 99, 60, 60), "35:59:36", "", 35*3600 + 59*60 + 36},
		{integers("%dh %dm", 9, 60), "2d 5m", "", 2*Day + 300},
		{numbers("15.03.%.0f", 50, 89), "09.04.67", "", date(1967, 4, 9)},
		{numbers("15.03.%02.0f", 0, 19).or(numbers("15.03.%.0f", 35, 99)), "09.04.36", "", date(1936, 4, 9)},
		{numbers("15.03.%.0f", 24, 45), "09.04.36", "", date(2036, 4, 9)},
		{times("06-01-02"), "24-03-05", "a=year-first", date(2024, 3, 5)},
		{oneOf("2020-W53-5"), "2021-W01-1", "", date(2021, 1, 4)},
		{times("2006-01-02 15:04 MST", "America/New_York"), "2024-07-01 20:00 EDT", "", date(2024, 7, 2)},
		{times(time.RFC3339, "Asia/Tokyo", "Europe/Paris"), "2024-07-01T05:30:00+05:30", "", date(2024, 7, 1)},
	} {
		file, rows := generate(c.others.or(oneOf(c.cell)), numbers("%.1f", 0, 9))
		got, _, err := read(file, strings.Fields(c.kind)...)
		if err != nil {
			t.Errorf("%s: %v", c.cell, err)
		} else if x := got.Values.At(slices.IndexFunc(rows, func(row []string) bool { return row[0] == c.cell }), 0); !(math.Abs(x-c.want) < 1e-4) {
			t.Errorf("%s is read as %v, not %v", c.cell, x, c.want)
		}
	}
}

func TestAYearThatMayComeFirstIsAskedAbout(t *testing.T) {
	file, _ := generate(times("06-01-02"), numbers("%.1f", 0, 9))
	if _, _, err := read(file); err == nil || !strings.Contains(err.Error(), `-kind "a=year-first"`) {
		t.Errorf("got %v", err)
	}
}

func TestZonesAreAsFewAsThePlaces(t *testing.T) {
	for _, places := range []string{"Europe/Paris", "Europe/Paris Europe/London", "Africa/Lagos Africa/Johannesburg", "America/New_York America/Chicago Asia/Tokyo Australia/Sydney"} {
		file, _ := generate(times(time.RFC3339, strings.Fields(places)...), numbers("%.1f", 0, 9))
		if got, _, err := read(file); err != nil || len(got.Columns[0].Zones) != len(strings.Fields(places)) {
			t.Errorf("%s: got %.500v, %v", places, fmt.Sprint(got), err)
		}
	}
}

func TestConditionsTakeRanges(t *testing.T) {
	file, _ := generate(numbers("%.1f", 0.5, 9).or(oneOf("<0.5", "9+", "ND", "")), oneOf(">50K", "<=50K"), times(time.RFC3339, "Asia/Tokyo", "Europe/Paris"), integers("%d:%02d:00", 99, 60))
	got, _, err := read(strings.Replace(file, "a,b,c,d", "a,b,c,a>1", 1))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ condition, meeting, failing string }{
		{"a>=2", "2,3,9+", "1.9,<0.5,ND,"}, {"a > 2", "2.1,9+", "2"}, {"a<0.5", "<0.5", "0.5,9+,"}, {"a<0.2", "0.1", "<0.5"}, {"a<=9", "9,<0.5", "9+"},
		{"a=<0.5", "<0.5", "0.5,ND,"}, {"a=", "", "ND,1"}, {"a!=", "ND,1", ""}, {"a!=2", "3,ND,", "2.0"},
		{"b=>50K", ">50K", "<=50K"}, {"b=<=50K", "<=50K", ">50K"}, {"b!=>50K", "<=50K", ">50K"}, {"a>1>=30:00:00", "30:00:00", "29:59:00"},
		{"c>=2024-01-02", "2024-01-02T00:00:00+09:00", "2024-01-01T23:59:59+01:00"},
		{"c<=2024-01-02T00:00:00Z", "2024-01-02T09:00:00+09:00,2024-01-02T01:00:00+01:00", "2024-01-02T01:00:01+01:00"},
	} {
		condition, err := ParseCondition(got.Columns, c.condition)
		if err != nil {
			t.Errorf("%s: %v", c.condition, err)
			continue
		}
		for want, cells := range map[bool]string{true: c.meeting, false: c.failing} {
			for cell := range strings.SplitSeq(cells, ",") {
				if x, err := condition.column.Parse(cell); err != nil || condition.Holds([]float64{x, x, x, x}) != want {
					t.Errorf("%s of %q: want %v; %v", c.condition, cell, want, err)
				}
			}
		}
	}
	for condition, want := range map[string]string{"b>50K": "have no order", "a>": "needs a number", "e>=1": `no column "e"`, "a": "is not NAME=VALUE", "c<soon": "holds dates"} {
		if _, err := ParseCondition(got.Columns, condition); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", condition, err, want)
		}
	}
}

func TestControlCharactersStayInCellsAndOutOfMessages(t *testing.T) {
	file, _ := generate(numbers("%.0f m\x1bc", 1, 90), oneOf("a\x1b[2Jb", "A\x1b[2JB", "x\u009by\u202ez"), numbers("%.1f", 0, 9).or(oneOf("n\x07d")))
	got, note, err := read(file)
	if err != nil {
		t.Fatal(err)
	}
	_, err = ParseCondition(got.Columns, "b=none")
	if said := fmt.Sprint(note, err); strings.ContainsAny(said, "\x1b\x07\u009b\u202e") || !strings.Contains(said, `in m\x1bc`) {
		t.Errorf("got %q", said)
	}
	if cell := got.Columns[0].Format(5); cell != "5 m\x1bc" {
		t.Errorf("got %q", cell)
	}
}

func TestAnOlderRunReadsCellsAsItsColumnsSay(t *testing.T) {
	columns := []Column{
		{Name: "born", Kind: Date, Layout: "02.01.06"}, {Name: "at", Kind: Date, Layout: "2006-01-02T15:04-07:00", Zone: 3600}, {Name: "version", Kind: Number},
		{Name: "lab", Kind: Category, Levels: []string{"1", "<0.5"}}, {Name: "price", Kind: Number, Prefix: "$"},
	}
	file, err := tabular.ReadAll(strings.NewReader("note,born,at,version,lab,price\nx,01.02.68,1970-01-02T01:00+01:00,1.10,<0.5,-$3\ny,NA,1970-01-02T09:00+09:00,1.1,1,$4\n"), nil)
	if err != nil {
		t.Fatal(err)
	}
	want := fmt.Sprint([]float64{float64(time.Date(2068, 2, 1, 0, 0, 0, 0, time.UTC).Unix()), Day, 1.1, 1, -3, math.NaN(), Day, 1.1, 0, 4})
	if got, err := As(file, columns); err != nil || fmt.Sprint(got.Values.RawMatrix().Data) != want {
		t.Errorf("got %v, %v; want %s", got, err, want)
	}
}
