package formats

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Files of other tools are checked in cmd/gantrain/peers_test.go.

var everything = Request{Request: tabular.Request{All: true, Gaps: true}}

func repeated(n int, row func(i int) []any) Rows {
	return func(yield func([]any, error) bool) {
		for i := 0; i < n && yield(row(i), nil); i++ {
		}
	}
}

func written(t *testing.T, extension string, fields []Field, rows Rows) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := Write(&file, extension, fields, 0, rows); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func field(name string, t tabular.Type) Field { return Field{name, tabular.Storage{Type: t}} }

// typedFile has a counter, and then a value of each type in every other row.
func typedFile(t *testing.T, extension string) (file []byte, spelled []string) {
	summer := time.Date(2024, 7, 1, 9, 30, 0, 0, time.FixedZone("", 7200))
	fields, values := []Field{field("row", tabular.Integer)}, []any{nil}
	for i, c := range []struct {
		storage tabular.Storage
		value   any
		spelled string
	}{
		{tabular.Storage{Type: tabular.Text}, "=A1", "=A1"},
		{tabular.Storage{Type: tabular.Text, Dictionary: true}, "-10 to 0, café", "-10 to 0, café"},
		{tabular.Storage{Type: tabular.Text}, "007", "007"},
		{tabular.Storage{Type: tabular.Boolean}, true, "True"},
		{tabular.Storage{Type: tabular.Integer}, int64(765509728225508485), "765509728225508485"},
		{tabular.Storage{Type: tabular.Float}, -0.125, "-0.125"},
		{tabular.Storage{Type: tabular.Date}, time.Date(1961, 2, 3, 0, 0, 0, 0, time.UTC), "1961-02-03"},
		{tabular.Storage{Type: tabular.Date}, time.Date(1850, 2, 3, 0, 0, 0, 0, time.UTC), "1850-02-03"},
		{tabular.Storage{Type: tabular.Time}, time.Unix(3723, 0).UTC(), "01:02:03"},
		{tabular.Storage{Type: tabular.Timestamp}, time.Date(2024, 2, 29, 23, 59, 59, 5e8, time.UTC), "2024-02-29 23:59:59.500"},
		{tabular.Storage{Type: tabular.Timestamp, Zone: "+02:00"}, summer, "2024-07-01 09:30:00+02:00"},
		{tabular.Storage{Type: tabular.Duration}, 35*time.Hour + time.Second, "1 days 11:00:01"},
	} {
		// The names are not in the alphabet's order.
		fields, values, spelled = append(fields, Field{fmt.Sprint("c", 20-i), c.storage}), append(values, c.value), append(spelled, c.spelled)
	}
	return written(t, extension, fields, repeated(30, func(i int) []any {
		row := slices.Clone(values)
		if i%2 == 1 {
			clear(row)
		}
		row[0] = int64(i % 7)
		return row
	})), spelled
}

func TestTypedValuesReadBackAsTheyWereWritten(t *testing.T) {
	for _, extension := range []string{".parquet", ".xlsx"} {
		file, want := typedFile(t, extension)
		table, err := everything.Read(bytes.NewReader(file))
		if err != nil {
			t.Fatal(extension, err)
		}
		for j, cells := range table.Cells[1:] {
			if !slices.Equal(cells, slices.Repeat([]string{want[j], ""}, 15)) {
				t.Errorf("%s: column %s has %q, want %q", extension, table.Names[j+1], cells, want[j])
			}
		}
	}
}

func TestASpoiledFileIsReadOrRefusedWithoutAPanic(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	file, _ := typedFile(t, ".parquet")
	refused := 0
	for range 300 {
		spoiled := bytes.Clone(file)
		spoiled[random.IntN(len(file))] ^= 1 << random.IntN(8)
		if _, err := everything.Read(bytes.NewReader(spoiled)); err != nil {
			refused++
		}
	}
	if refused < 50 {
		t.Errorf("only %d were refused", refused)
	}
}

func TestJSONReadsAsItsCSV(t *testing.T) {
	want, err := everything.Read(strings.NewReader("b,a,late\n1.10,x,\n,\"y,z\",True\n3,,False\n"))
	if err != nil {
		t.Fatal(err)
	}
	records := []string{`{"b": 1.10, "a": "x"}`, `{"a": "y\u002cz", "late": true, "b": null}`, `{"b": 3, "late": false}`}
	for _, text := range []string{"\ufeff[\n" + strings.Join(records, ",\n") + "]\n", strings.Join(records, "\r\n\r\n")} {
		got, err := everything.Read(strings.NewReader(text))
		if err != nil || !reflect.DeepEqual([]any{got.Names, got.Cells}, []any{want.Names, want.Cells}) {
			t.Errorf("%s gave %+v, %v", text, got, err)
		}
	}
}

func workbook(t *testing.T, sheets ...string) string {
	book := excelize.NewFile()
	for k, name := range sheets {
		_, err := book.NewSheet(name)
		for i := range 12 {
			err = errors.Join(err, book.SetSheetRow(name, fmt.Sprint("A", i+1), &[]any{float64(k) + 0.5, i * i}))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	file, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestASheetIsChosenByNameOrNumberAndAnEmptyOneIsNone(t *testing.T) {
	for _, c := range []struct {
		file, sheet string
		want        float64
	}{{workbook(t, "only"), "", 0.5}, {workbook(t, "3", "Costs"), "costs", 1.5}, {workbook(t, "3", "Costs"), "3", 0.5}, {workbook(t, "a", "b"), "3", 1.5}} {
		if table, err := (Request{Sheet: c.sheet}).Read(strings.NewReader(c.file)); err != nil || table.Values[0] != c.want {
			t.Errorf("sheet %q gave %+v, %v", c.sheet, table, err)
		}
	}
}

func TestAStyleNeitherRoundsANumberNorHidesARow(t *testing.T) {
	book := excelize.NewFile()
	bold, err := book.NewStyle(&excelize.Style{Font: &excelize.Font{Bold: true}})
	code, other := book.NewStyle(&excelize.Style{CustomNumFmt: new("0000")})
	err = errors.Join(err, other, book.SetSheetRow("Sheet1", "A3", &[]any{"card", "share", "code", "word"}))
	for i := range 12 {
		err = errors.Join(err, book.SetSheetRow("Sheet1", fmt.Sprint("A", 4+2*i), &[]any{8595602512225 + int64(i*i), 0.123456789012, 7, "TRUE"}))
	}
	err = errors.Join(err, book.SetCellStyle("Sheet1", "A3", "B30", bold), book.SetCellStyle("Sheet1", "C3", "C30", code))
	var file bytes.Buffer
	if err = errors.Join(err, book.Write(&file)); err != nil {
		t.Fatal(err)
	}
	table, err := everything.Read(&file)
	if err != nil {
		t.Fatal(err)
	}
	if len(table.Values) != 4*12 || table.Values[0] != 8595602512225 || table.Values[1] != 0.123456789012 || table.Cells[2][11] != "0007" || table.Cells[3][0] != "TRUE" {
		t.Errorf("%+v", table)
	}
}

func archive(t *testing.T, name string, claimed uint64) string {
	var file bytes.Buffer
	out := zip.NewWriter(&file)
	if _, err := out.CreateRaw(&zip.FileHeader{Name: name, UncompressedSize64: claimed}); errors.Join(err, out.Close()) != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestWhatCannotBeReadGetsItsCure(t *testing.T) {
	parquet, _ := typedFile(t, ".parquet")
	for want, text := range map[string]string{
		"the sheets a, b; choose one with -sheet": workbook(t, "a", "b"),
		"workbook is broken or cut short":         workbook(t, "a")[:2000],
		"no .xlsx workbook":                       archive(t, "content.xml", 0),
		"unpacks to more than the limit":          archive(t, "xl/worksheets/sheet1.xml", tabular.MaxUnpacked+1),
		"Parquet file is broken or cut short":     string(parquet[:len(parquet)-9]),
		"save it as .xlsx":                        "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
		"in their cells: tags; choose others":     `[{"a": 1, "tags": null}, {"a": 2, "tags": [1]}]`,
		"line 2 is not JSON":                      "{\"a\": 1}\n{\"a\": NaN}\n",
		"line 1 is not JSON":                      "// visits\n{\"a\": 1, \"b\": 2}\n{\"a\": 3, \"b\": 4}\n",
		"it ends within record 2":                 `[{"a": 1}, {"a"`,
		`orient="records"`:                        `[[1, 2], [3, 4]]`,
		"goes on after its 1 records":             `[{"a": 1}] [{"a": 2}]`,
	} {
		if _, err := everything.Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRowsThatAFormatCannotHoldAreRefused(t *testing.T) {
	for want, c := range map[string]struct {
		extension string
		field     Field
		n         int
		cell      any
	}{
		"have text or dates: a":  {".npy", field("a", tabular.Text), 1, "x"},
		"would round":            {".npy", field("a", tabular.Integer), 1, int64(1<<53 + 1)},
		"room for 1048575 rows":  {".xlsx", field("a", tabular.Float), 1 << 20, 1.0},
		"room for 32767 charact": {".xlsx", field("a", tabular.Text), 1, strings.Repeat("x", 1<<15)},
		"ends in .csv":           {".xls", field("a", tabular.Float), 1, 1.0},
	} {
		err := Write(io.Discard, c.extension, []Field{c.field}, c.n, repeated(c.n, func(int) []any { return []any{c.cell} }))
		if _, isUnfit := errors.AsType[Unfit](err); !isUnfit || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
