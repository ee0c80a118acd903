package tabular

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func read(file string, chosen ...string) (*Table, error) {
	return Read(strings.NewReader(file), chosen)
}

func encode(e encoding.Encoding, file string) string {
	encoded, _ := e.NewEncoder().String(file)
	return encoded
}

const (
	clean = "a,b\n1.5,1200\n-2.25,30\n3,4500\n"
	// body is clean without its header.
	body = "1.5,1200\n-2.25,30\n3,4500\n"
)

// sameAsClean holds the table of clean, as it is saved in other ways.
func sameAsClean() map[string]string {
	return map[string]string{
		"clean":                  clean,
		"tabs":                   strings.ReplaceAll(clean, ",", "\t"),
		"bars":                   strings.ReplaceAll(clean, ",", "|"),
		"semicolons":             strings.ReplaceAll(clean, ",", ";"),
		"aligned":                "    a     b\n  1.5  1200\n-2.25    30  \n    3\t4500\n",
		"aligned with tabs":      "a\t\tb\n1.5\t\t1200\n-2.25\t30\n3\t\t4500\n",
		"spaces round cells":     " a , b \n 1.5 , 1200\n-2.25,\u00a030 \n3, \"4500\" \n",
		"decimal commas":         "a;b\n1,5;1200\n-2,25;30\n3;4500\n",
		"quoted decimal commas":  "a,b\n\"1,5\",1200\n\"-2,25\",30\n3,4500\n",
		"commas and spaces":      "k a b\nu 1,5 1200\nv -2,25 30\nw 3,0 4500\n",
		"thousands commas":       "a,b\n1.5,\"1,200\"\n-2.25,30\n3,\"4,500.0\"\n",
		"thousands points":       "a;b\n1,5;1.200\n-2,25;30\n3;4.500\n",
		"thousands spaces":       "a;b\n1,5;1\u202f200\n-2,25;30\n3;4\xa0500\n",
		"thousands apostrophes":  "a;b\n1.5;1'200\n-2.25;30\n3;4’500\n",
		"other spellings":        "a,b\n+15e-1,1.2D+03\n−2.25,３０\n3.,.45E4\n",
		"CRLF":                   strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                     strings.ReplaceAll(clean, "\n", "\r"),
		"no last line end":       strings.TrimSpace(clean),
		"DOS end of file":        clean + "\x1a",
		"BOM":                    "\ufeff" + clean,
		"UTF-16":                 encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
		"UTF-16 BE":              encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"sep line":               "sep=:\n" + strings.ReplaceAll(clean, ",", ":"),
		"title":                  "My data\n" + clean,
		"title with a year":      "Survey, 2020\n\n" + clean,
		"padded title":           "My data,\n,\n" + clean,
		"details":                "Author,Kim\nRows,3\nDate,2020-01-01\n\n" + clean,
		"details like data":      "rows,3,\n\nk,a,b\nu,1.5,1200\nv,-2.25,30\nw,3,4500\n",
		"groups":                 "size,size\n" + clean,
		"units":                  "a,b\nmm,(kg)\n" + body,
		"comments":               "# made by \"x, 2\n#1,2\na,b\n1.5,1200\n# 7,8\n#7,8\n-2.25,30\n3,4500\n",
		"commented header":       "# a b\n" + strings.ReplaceAll(body, ",", " "),
		"commented CSV header":   "# a,b\n" + body,
		"empty rows":             "\n\na,b\n\n1.5,1200\n , \n-2.25,30\n3,4500\n,\n\n",
		"quoted":                 "\"a\",\"b\"\n\"1.5\",\"1200\"\n\"-2.25\",\"30\"\n\"3\",\"4500\"\n",
		"trailing delimiters":    strings.ReplaceAll(clean, "\n", ",\n"),
		"only rows trail":        "a,b\n" + strings.ReplaceAll(body, "\n", ",\n"),
		"only the header trails": "a,b,\n" + body,
		"one row trails":         strings.Replace(clean, "30", "30,", 1),
		"missing":                "a,b\nNA,1\n1.5,1200\n2,\n-2.25,30\n#N/A,2\n4,nan\n3,4500\n",
		"pandas' index":          ",a,b\n0,1.5,1200\n1,-2.25,30\n2,3,4500\n",
		"pandas' index twice":    ",Unnamed: 0,a,b\n0,7,1.5,1200\n1,3,-2.25,30\n2,9,3,4500\n",
		"pandas' print":          "      a     b\n0  1.50  1200\n1 -2.25    30\n2  3.00  4500\n",
		"R's write.csv":          "\"\",\"a\",\"b\"\n\"1\",1.5,1200\n\"2\",-2.25,30\n\"3\",3,4500\n",
		"R's write.table":        "\"a\" \"b\"\n\"9\" 1.5 1200\n\"2\" -2.25 30\n\"5\" 3 4500\n",
		"R's row names":          "a\tb\nMazda RX4\t1.5\t1200\nFiat 128\t-2.25\t30\nVolvo\t3\t4500\n",
		"text and dates":         "k,a,day,b\n\"x, \"\"y\"\"\",1.5,2020-01-01,1200\n\"two\n1,2,3\nlines\",-2.25,01.02.2020,30\n5\" disk,3,,4500\n",
		"labels with #":          "k,a,b\n#ff8800,1.5,1200\n#123456,-2.25,30\n#abcdef,3,4500\n",
		"a sparse column":        "a,c,b\n1.5,,1200\n-2.25,7,30\n3,,4500\n",
		"total":                  clean + "Total,5730\n",
		"labelled total":         "k,a,b\nu,1.5,1200\nTotal,-2.25,30\nw,3,4500\nTotal,2.25,5730\n",
		"statistics":             "k,a,b\nSD,1.5,1200\nv,-2.25,30\nMax,3,4500\nMean,0.75,1910\nSD,2.7,2318\nMedian:,1.5,1200\n",
		"footer":                 clean + "\nSource: the survey, May\nAll rights reserved\n",
		"psql":                   "   a   |  b\n-------+-----\n   1.5 | 1200\n -2.25 |   30\n     3 | 4500\n(3 rows)\n",
		"Markdown":               "```\n| a | b |\n|---|--:|\n| 1.5 | 1200 |\n| -2.25 | 30 |\n| 3 | 4500 |\n```\n",
		"two files joined":       "a,b\n1.5,1200\n\ufeffa,b\n-2.25,30\n3,4500\n",
	}
}

func TestAFileAsPeopleSaveItGivesTheCleanTable(t *testing.T) {
	for name, file := range sameAsClean() {
		// One byte at a time puts every line end on the edge of a buffer.
		got, err := Read(iotest.OneByteReader(strings.NewReader(file)), nil)
		if err != nil || !slices.Equal(got.Names, []string{"a", "b"}) || !slices.Equal(got.Values, []float64{1.5, 1200, -2.25, 30, 3, 4500}) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestNamesValuesAndNotes(t *testing.T) {
	for _, c := range []struct{ file, chosen, want, note string }{
		{body, "", "[x y] [1.5 1200 -2.25 30 3 4500]", "using 3 rows of x, y"},
		{"My data\n1 2 3\n4 5 6\n", "", "[x1 x2 x3] [1 2 3 4 5 6]", `line 1 (above the table: "My data")`},
		{"1\n2\n3\n4\n5\n6\n7\n8\n9\n10\n55\n", "", "[x] [1 2 3 4 5 6 7 8 9 10]", "the last row (the total of the others)"},
		{"1\n-0\n", "", "[x] [1 0]", ""},
		{"0,1\n1,0\n1,1\n", "", "[x y] [0 1 1 0 1 1]", ""},
		{"NA,2\n3,4\n5,6\n", "", "[x y] [3 4 5 6]", "1 row with a missing value (1 in x)"},
		{"0,1\n1.5,2.0\n2.5,3.0\n", "", "[0 1] [1.5 2 2.5 3]", "took the numbers on line 1 as the header"},
		{",0,1\n0,5,6\n1,7,8\n", "", "[0 1] [5 6 7 8]", "column 1 (an unnamed index)"},
		{"25%,50%\n1,2\n3,4\n", "", "[25% 50%] [1 2 3 4]", ""},
		{"0\n1.5\n2.5\n", "", "[0] [1.5 2.5]", ""},
		{"k,2019,2020,2021\nu,1.5,2,3\nv,2.5,4,5\n", "", "[2019 2020 2021] [1.5 2 3 2.5 4 5]", "k (text)"},
		{"x\n1,5\n2,25\n3,5\n", "", "[x] [1.5 2.25 3.5]", "the decimal mark is a comma"},
		{"1,05\n2,25\n", "", "[x] [1.05 2.25]", ""},
		{"1,5\n2,25\n", "", "[x y] [1 5 2 25]", ""},
		{"1,5;2,5\n3,5;4,5\n", "", "[x y] [1.5 2.5 3.5 4.5]", ""},
		{"1,100,200\n2,300,400\n", "", "[x1 x2 x3] [1 100 200 2 300 400]", ""},
		{"Heights of trees\nbody mass\n1\n2\n\nmeasured twice\n", "", "[body mass] [1 2]", "line 6 (below the table"},
		{"a;b\n1,234;5\n", "", "[a b] [1.234 5]", `took "1,234" on line 2 as 1.234, not 1234`},
		{"a,b\n\"1,234\",5\n", "", "[a b] [1234 5]", `took "1,234" on line 2 as 1234, not 1.234`},
		{"a,b\n\"12,34,567\",5\n", "", "[a b] [1.234567e+06 5]", ""},
		{"site name\tdepth\nSite 1234\t3\nSite 5678\t4\n", "", "[depth] [3 4]", ""},
		{"a,b,tags\n1,2,u;30;40\n5,6,v;70;80\n", "", "[a b] [1 2 5 6]", ""},
		{"a,a,,x3\n1,2,3,4\n", "", "[a a_2 x3_3 x3] [1 2 3 4]", ""},
		{",a\n0.5,1\n1.5,2\n", "", "[x a] [0.5 1 1.5 2]", ""},
		{"Gr\xf6\xdfe,\"two\nlines\",e\u0301,'=1+1,'t\n1,2,3,4,5\n", "", "[Größe two lines é =1+1 't] [1 2 3 4 5]", ""},
		{"a,b\n1 mm,2\n3 mm,4\n", "", "[b] [2 4]", `a (text such as "1 mm" on line 2; delete the units`},
		{"a,b\nA1,2\n7,4\nB2,6\n", "", "[b] [2 4 6]", `a (mostly text, such as "A1" on line 2)`},
		{"a,b,c\n1,2,x\n,3,4\n5,6,7\n", "B 1", "[b a] [2 1 6 5]", "c (not chosen); 1 row with a missing value (1 in a)"},
		{"k,a\nu,1\nSubtotal,1\nv,2\n", "", "[a] [1 1 2]", `took line 3 ("Subtotal") as a row`},
		{"method,a\nknn,1\nmedian,5\nmedian,2\nmedian,4\n", "", "[a] [1 5 2 4]", ""},
		{",a\n7,1\n8,2\n", "1", "[x] [7 8]", ""},
	} {
		got, err := read(c.file, strings.Fields(c.chosen)...)
		if err != nil || fmt.Sprint(got.Names, got.Values) != c.want || !strings.Contains(got.Note, c.note) {
			t.Errorf("%q: got %v, %v; want %s and the note %q", c.file, got, err, c.want, c.note)
		}
	}
}

func TestAValueFarFromAllOthersIsNamed(t *testing.T) {
	const rows = "32.1,0\n59.6,0\n44,1\n"
	for last, want := range map[string]string{
		"": "", "120,3\n": "", "391,0\n": ": 391 in a (", "-999,0\n-999,99\n": ": -999 in a, 99 in b (",
	} {
		got, err := read("a,b\n" + strings.Repeat(rows, 10) + last)
		if err != nil || !strings.Contains(got.Note, want) || strings.Contains(got.Note, "far from") != (want != "") {
			t.Errorf("%q: got %v, %v; want a note with %q", last, got, err, want)
		}
	}
}

func TestErrorsNameTheLineAndTheCause(t *testing.T) {
	many := strings.Repeat("1.5,2\n", 1500)
	for _, c := range []struct{ file, chosen, want string }{
		{"", "", "empty"},
		{" \n\r\n", "", "empty"},
		{"a,b\n", "", "no rows of numbers"},
		{"a,b\nu,v\n", "", `line 2 is "u,v"`},
		{clean + "4,1O\n", "", `line 5, column "b": "1O" is not a number`},
		{clean + "4,0x10\n", "", `"0x10" is not a number`},
		{clean + "4,1_000\n", "", `"1_000" is not a number`},
		{clean + "#DIV/0!,4\n", "", `line 5, column "a": "#DIV/0!"`},
		{"a,b\n" + many + "oops,2\n" + many, "", `line 1502, column "a": "oops"`},
		{"a,b\n1,oops\n" + strings.Repeat("1,oops\n", 1100) + many, "", `line 2, column "b": "oops"`},
		{"a\nabout 3.6\n1\n2\n", "", `line 2, column "a": "about 3.6"`},
		{"Heights\nx\n1\n2\n", "", "if line 1 is a title, put # before it"},
		{"a,b\n1..5,2..5\n1,2\n3,4\n", "", `line 2, column "a": "1..5"`},
		{"a\n1\n2\noops\n", "", `line 4, column "a": "oops"`},
		{"k,a\nu,oops\nv,1\nw,2\n", "", `line 2, column "a": "oops"`},
		{"1..5\n1\n2\n", "", `line 1, column "x": "1..5"`},
		{"a;b\n1.5;2\n2,5;3\n3.5;4\n", "", `line 3, column "a": "2,5" has another decimal mark`},
		{"a;b\n1.5;2,5\n2.5;3,5\n3.5;NA\n", "", `line 2, column "b": "2,5" has another decimal mark`},
		{"a;b\n1.5;2\n2,125;3\n3.5;4\n", "", `line 3, column "a": "2,125" would be far larger`},
		{"a;b\n" + strings.Repeat("1.234;7\n", 12) + "2.345;7,5\n", "", `line 14, column "b": "7,5" has another decimal mark`},
		{"a\tb\n1,234\t2\n", "", `line 2, column "a": "1,234" may be 1.234 or 1234`},
		{clean + "-Inf,2\n", "", `line 5, column "a": "-Inf" is infinite`},
		{clean + "1,1e999\n", "", `"1e999" is infinite`},
		{clean + "7\n", "", "line 5 has 1 cell, where the table has 2 columns"},
		{"a,b\n1,2\n3,5,4\n5,6\n", "", "line 3 has 3 cells"},
		{"a,b,k\n1.5,2,\n3,5,4,\n5.5,6,u\n", "", "line 3 has 4 cells"},
		{"a,b,\n1.5,2,\n3,5,4\n5.5,6,\n", "", "line 3 has 3 cells"},
		{"a,b\n1,2\nsee below\n3,4\n", "", "line 3 has 1 cell"},
		{"a,b\n1,5,2,5\n3,5,4,5\n", "", "line 1 has 2 cells, but the rows from line 2 on have 4"},
		{"1 2\n3 4 5\n6 7 8\n", "", "line 1 has 2 cells"},
		{"k,a\nu,1\n\"v,2\nw,3\n", "", "line 3 opens a quote"},
		{"k,a\nu,1\n\"v,2\nw,3\n\"z\",4\n", "", "line 3 opens a quote"},
		{"a,b\n1,\n,2\n", "", "every row lacks a value"},
		{clean, "c", `no column "c"; choose among a, b`},
		{clean, "3", "from 1 to 2"},
		{clean, "a 1", "chosen twice"},
		{"k,a\nu,1\n", "k", `line 2, column "k": "u" is not a number`},
		{"k,a\n1,45%\n2,50%\n", "a", `"45%" is not a number; delete the column's units`},
		{encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean), "", "UTF-16 without a byte-order mark; save"},
		{encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean), "", "UTF-32"},
		{"PK\x03\x04rest", "", ".xlsx"},
		{"\x1f\x8b\x08", "", "gzip"},
		{"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x00", "", "binary"},
		{"{\n \"a\": [1, 2]\n}", "", "JSON"},
	} {
		if got, err := read(c.file, strings.Fields(c.chosen)...); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.80q: got %.200v, %v; want an error that says %q", c.file, fmt.Sprint(got), err, c.want)
		}
	}
}

// randomFile is a table in a random mix of forms, and what it holds.
type randomFile struct {
	above, below   []string
	rows           [][]string
	delimiter, end string
	numeric        []int
	names          []string
	values         []float64
}

func newRandomFile(r *rand.Rand) randomFile {
	pick := func(options ...string) string { return options[r.IntN(len(options))] }
	f := randomFile{delimiter: pick(",", ", ", ";", "\t", " ", "   "), end: pick("\n", "\r\n", "\r"), rows: make([][]string, 13+r.IntN(20))}
	mark, quote, headed := ".", pick("", "", `"`), r.IntN(4) > 0
	if f.delimiter == ";" {
		mark = pick(".", ",")
	}
	width := 1 + r.IntN(5)
	headed = headed || width == 1 && mark == ","
	for j := range width {
		form := pick("%.0f", "%.2f", "%.2f", "%g", "%.6e", "text")
		if j == width-1 && f.numeric == nil {
			form = "%.2f"
		}
		name := pick("mass", "x", "PM2.5_", "größe") + strconv.Itoa(j)
		f.rows[0] = append(f.rows[0], quote+name+quote)
		if !headed {
			name = DefaultName(j, width)
		}
		if form != "text" {
			f.numeric, f.names = append(f.numeric, j), append(f.names, name)
		}
		scale := math.Pow10(r.IntN(5))
		for i := 1; i < len(f.rows); i++ {
			cell := pick("north", "A1", "2020-01-01", "x")
			if form != "text" {
				cell = strings.Replace(fmt.Sprintf(form, scale*r.NormFloat64()), ".", mark, 1)
			}
			f.rows[i] = append(f.rows[i], quote+cell+quote)
		}
	}
	for _, row := range f.rows[1:] {
		for _, j := range f.numeric {
			x, _ := strconv.ParseFloat(strings.Replace(strings.Trim(row[j], `"`), mark, ".", 1), 64)
			f.values = append(f.values, x)
		}
	}
	if f.above = [][]string{nil, nil, {"# a, b"}, {"Field notes of the year 2020"}, {"Field notes", ""}}[r.IntN(5)]; !headed {
		f.rows, f.above = f.rows[1:], nil
	}
	f.below = [][]string{nil, nil, {""}, {"", "Source: our own field work"}}[r.IntN(4)]
	return f
}

func (f randomFile) String() string {
	lines := slices.Clone(f.above)
	for _, row := range f.rows {
		lines = append(lines, strings.Join(row, f.delimiter))
	}
	return strings.Join(append(lines, f.below...), f.end)
}

func TestRandomFilesAreReadRightAndAnyTypoIsFound(t *testing.T) {
	for seed := range uint64(400) {
		r := rand.New(rand.NewPCG(seed, 1))
		f := newRandomFile(r)
		if got, err := read(f.String()); err != nil || !slices.Equal(got.Names, f.names) || !slices.Equal(got.Values, f.values) {
			t.Errorf("seed %d, %.150q: got %.200v, %v", seed, f, fmt.Sprint(got), err)
			continue
		}
		i := len(f.rows) - 1 - r.IntN(len(f.values)/len(f.names))
		typo := []string{"1.2.3", "4O", "7..5", "12-", "3.5x", "~8"}[r.IntN(6)]
		f.rows[i][f.numeric[r.IntN(len(f.numeric))]] = typo
		want := fmt.Sprintf("line %d, column ", len(f.above)+i+1)
		if got, err := read(f.String()); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), typo) {
			t.Errorf("seed %d, %.150q: got %.200v, %v; want %q%s", seed, f, fmt.Sprint(got), err, want, typo)
		}
	}
}

// endless repeats some text for ever.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = e.text[(e.read+i)%len(e.text)]
	}
	e.read += len(p)
	return len(p), nil
}

func TestInputPastALimitIsRefusedBeforeItsEnd(t *testing.T) {
	for _, c := range []struct{ start, text, want string }{
		{"", "1", "line 1 is longer than the limit"},
		{"", "\x00", "binary"},
		{"", "words only\n", "no column of numbers"},
		{"", "\n", "empty"},
		{"", strings.Repeat("1,", MaxColumns) + "1\n", "limit is 1000"},
		{"", strings.Repeat("1,", maxWidth) + "1\n", "limit of 10000 columns"},
		{clean + "\"", "more text\n", "line 5 opens a quote"},
	} {
		in := &endless{text: c.text}
		if _, err := Read(io.MultiReader(strings.NewReader(c.start), in), nil); err == nil || !strings.Contains(err.Error(), c.want) || in.read > 5<<20 {
			t.Errorf("%.20q: got %v after %d bytes, want %q", c.text, err, in.read, c.want)
		}
	}
	nearTheEnd := newLines(&endless{text: "\n"})
	nearTheEnd.number = maxRows
	if _, err := nearTheEnd.next(); err == nil || !strings.Contains(err.Error(), "limit of 20000000 lines") {
		t.Errorf("got %v", err)
	}
}

func TestTooManyCellsAreRefusedBeforeTheyAreRead(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := ReadAll(&endless{text: strings.Repeat("1,", 999) + "1\n"}, nil)
	runtime.ReadMemStats(&after)
	if err == nil || !strings.Contains(err.Error(), "limit of 50000000 cells") {
		t.Errorf("got %v", err)
	}
	if spent := after.TotalAlloc - before.TotalAlloc; spent > 16*maxTexts {
		t.Errorf("it allocated %d bytes, which would hold every cell", spent)
	}
}

func TestALargeFileLosesNoRowToItsCounting(t *testing.T) {
	const rows = manyCells/10 + 5000
	var file strings.Builder
	for i := range rows {
		fmt.Fprintf(&file, "%d,1,2,3,4,5,6,7,8,9\r\n", i+7)
	}
	got, err := read(file.String())
	if err != nil || len(got.Values) != 10*rows || got.Values[10*rows-10] != rows+6 {
		t.Errorf("got %.100v, %v", got.Note, err)
	}
}

func TestNoRowIsDroppedForABlank(t *testing.T) {
	for file, want := range map[string]string{
		"a\n\"\"\n1\n\"\"\n\"\"\n2\n\n\"\"\n":                   "|1|||2|",
		"a\n1\n\n\n2\n3\n\n\n":                                  "1|||2|3",
		"a\n\n1\n\n2\n\n3\n":                                    "1|2|3",
		"a\nyes\n\nno\nno\n":                                    "yes||no|no",
		"a\n12 mm\n\n7 mm\n7 mm\n":                              "12 mm||7 mm|7 mm",
		"a,b\n1,2\n,\n\n,4\n5,\n":                               "1||5",
		"k,b\nAnna,2\nKim,4\nBob,\n":                            "Anna|Kim|Bob",
		"k,b\nAnna,2\nKim,4\nSource: us,\n":                     "Anna|Kim",
		"a,b\nND,ND\n" + strings.Repeat("ND,1\n1,ND\n2,2\n", 5): "ND" + strings.Repeat("|ND|1|2", 5),
	} {
		if got, err := ReadAll(strings.NewReader(file), nil); err != nil || strings.Join(got.Cells[0], "|") != want {
			t.Errorf("%q: got %v, %v; want %s", file, got, err, want)
		}
	}
}

func TestAFailedReadIsNoShortTable(t *testing.T) {
	broken := errors.New("broken")
	for _, rows := range []int{1, 2000} {
		if _, err := Read(io.MultiReader(strings.NewReader(strings.Repeat("1,2\n", rows)+"3"), iotest.ErrReader(broken)), nil); !errors.Is(err, broken) {
			t.Errorf("after %d rows: got %v", rows, err)
		}
	}
}
