package people

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// A cell is made from its row's person, and from random numbers that are the person's own and the row's own.
type cell func(person int, own, row *rand.Rand) string

func word(r *rand.Rand, syllables string) string {
	parts := strings.Fields(syllables)
	letters := []rune(parts[r.IntN(len(parts))] + parts[r.IntN(len(parts))] + parts[r.IntN(len(parts))])
	return strings.ToUpper(string(letters[:1])) + string(letters[1:])
}

const latin, cyrillic = "ba ke li mo nu ra se ti vo zu", "ба ке ли мо ну ра се ти во зу"

// among returns one of so many words.
func among(n int, list uint64, r *rand.Rand) string {
	return word(rand.New(rand.NewPCG(list, uint64(r.IntN(n)))), latin)
}

var cells = map[string]cell{
	"name":  func(_ int, own, _ *rand.Rand) string { return word(own, latin) + " " + word(own, latin) },
	"имя":   func(_ int, own, _ *rand.Rand) string { return word(own, cyrillic) + " " + word(own, cyrillic) },
	"nick":  func(_ int, own, _ *rand.Rand) string { return strings.ToLower(word(own, latin) + word(own, latin)) },
	"first": func(_ int, own, _ *rand.Rand) string { return among(25, 1, own) },
	"last":  func(_ int, own, _ *rand.Rand) string { return among(35, 2, own) },
	"phone": func(_ int, own, _ *rand.Rand) string {
		return fmt.Sprintf("(%d) 555-%04d", 200+own.IntN(800), own.IntN(1e4))
	},
	"plus":   func(_ int, own, _ *rand.Rand) string { return fmt.Sprintf("+4917%08d", own.IntN(1e8)) },
	"mobile": func(_ int, own, _ *rand.Rand) string { return fmt.Sprintf("04%08d", own.IntN(1e8)) },
	"card":   func(_ int, own, _ *rand.Rand) string { return fmt.Sprint(4e15 + own.Int64N(1e15)) },
	"mail":   func(_ int, own, _ *rand.Rand) string { return word(own, latin) + word(own, latin) + "@corp.org" },
	"uuid":   func(_ int, own, _ *rand.Rand) string { return fmt.Sprintf("%08x-%016x", own.Uint32(), own.Uint64()) },
	"street": func(_ int, own, _ *rand.Rand) string {
		return fmt.Sprint(1+own.IntN(999), " ", word(own, latin), " St")
	},
	"serial": func(p int, _, _ *rand.Rand) string { return fmt.Sprint(p + 1) },
	"other":  func(_ int, _, row *rand.Rand) string { return fmt.Sprint(1 + row.IntN(40)) },
	"code":   func(p int, _, _ *rand.Rand) string { return fmt.Sprintf("C-%04d", p+7) },
	"number": func(_ int, own, _ *rand.Rand) string { return fmt.Sprint(10000 + own.IntN(90000)) },
	"salary": func(_ int, own, _ *rand.Rand) string { return fmt.Sprintf("%.2f", 3000+500*own.NormFloat64()) },
	"wage":   func(_ int, own, _ *rand.Rand) string { return fmt.Sprint(30000 + own.IntN(60000)) },
	"born": func(_ int, own, _ *rand.Rand) string {
		return fmt.Sprintf("19%d-0%d-1%d", 40+own.IntN(60), 1+own.IntN(9), own.IntN(10))
	},
	"job":     func(_ int, own, _ *rand.Rand) string { return among(12, 3, own) },
	"amount":  func(_ int, _, row *rand.Rand) string { return fmt.Sprintf("%.2f", 50*row.ExpFloat64()) },
	"seconds": func(_ int, _, row *rand.Rand) string { return fmt.Sprint(1.7e9 + row.Int64N(1e8)) },
	"place":   func(_ int, _, row *rand.Rand) string { return among(60, 4, row) },
	"square":  func(p int, _, _ *rand.Rand) string { return fmt.Sprint(float64((p-30)*(p-30)) / 4) },
	"remark": func(_ int, _, row *rand.Rand) string {
		return "it was said that " + word(row, latin) + " met " + word(row, latin)
	},
}

// read makes a table of so many people with so many rows each. A column is CELL, which gets a name that says nothing, or NAME:CELL.
func read(t *testing.T, people, each int, columns string, protected bool, kinds ...string) *Table {
	t.Helper()
	records, row := make([][]string, 1+people*each), rand.New(rand.NewPCG(1, 2))
	for j, column := range strings.Fields(columns) {
		name, maker, named := strings.Cut(column, ":")
		if !named {
			name, maker = "q"+string(rune('a'+j)), column
		}
		records[0] = append(records[0], name)
		for i := range people * each {
			records[1+i] = append(records[1+i], cells[maker](i%people, rand.New(rand.NewPCG(uint64(j), uint64(i%people))), row))
		}
	}
	var text strings.Builder
	if err := csv.NewWriter(&text).WriteAll(records); err != nil {
		t.Fatal(err)
	}
	file, err := tabular.ReadAll(strings.NewReader(text.String()), nil)
	if err != nil {
		t.Fatal(err)
	}
	table, err := Read(t.Context(), file, nil, kinds, protected)
	if err != nil {
		t.Fatal(columns, err)
	}
	return table
}

// kinds has the first letter of each column's.
func kinds(table *Table) (letters string) {
	for _, c := range table.Columns {
		letters += string(c.Kind[:1])
	}
	return letters
}

func TestIdentifiersAndPeopleAreFoundAndNothingElse(t *testing.T) {
	for _, c := range []struct {
		people, each   int
		columns, kinds string
		// found is the number of people, if that is not the number of rows.
		found int
	}{
		{150, 5, "name phone street born job amount", "iiidcn", 150},
		{80, 30, "имя salary amount", "inn", 80},
		{80, 12, "nick wage", "in", 80},
		{150, 5, "nick amount", "in", 150},
		{100, 6, "card plus mobile amount", "iiin", 100},
		{100, 6, "amount number born", "nid", 100},
		{100, 6, "serial wage job", "inc", 100},
		{100, 6, "born salary amount", "dnn", 100},
		{60, 8, "first last salary amount", "iinn", 59},
		{60, 8, "first amount last born", "inid", 57},
		{15, 24, "name salary amount", "inn", 15},
		{12, 24, "mail salary amount", "inn", 12},
		{40, 20, "customer_id:serial amount", "in", 40},
		{300, 1, "first_name:first surname:last job", "iic", 257},
		{300, 1, "serial code uuid mail name mobile wage remark", "iiiiiin", 0},
		{8, 100, "uuid amount", "in", 0},

		{1000, 1, "place job wage seconds born", "ccnnd", 0},
		{60, 20, "product:name price:salary amount", "cnn", 0},
		{30, 50, "nick salary amount", "cnn", 0},
		{40, 20, "store_id:serial amount", "nn", 0},
		{60, 10, "serial square amount", "nnn", 0},
		{100, 1, "year:serial t:serial amount", "nnn", 0},
	} {
		table := read(t, c.people, c.each, c.columns, true)
		got := []any{kinds(table), int(slices.Max(table.Persons())) + 1}
		if want := []any{c.kinds, map[bool]int{true: c.people * c.each, false: c.found}[c.found == 0]}; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, want %v; %s", c.columns, got, want, table.Notice(nil))
		}
	}
}

func TestUsersSayWhatIsPublic(t *testing.T) {
	const columns = "name salary amount"
	for want, table := range map[string]*Table{
		"cnn [true true true] 720":   read(t, 60, 12, columns, false),
		"cnn [true false false] 720": read(t, 60, 12, columns, true, "qa=category"),
		"nn [false false] 60":        read(t, 60, 12, columns, true, "qa=skip"),
		"inn [false false false] 60": read(t, 60, 12, columns, true),
	} {
		if got := fmt.Sprint(kinds(table), " ", table.Public(), " ", slices.Max(table.Persons())+1); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestNewIDsFollowTheSeedAndKeepTheNumberOfAKey(t *testing.T) {
	table := read(t, 300, 1, "serial code card amount", true)
	for j, first := range []string{"401", "C-0402", "4"} {
		c, seen := table.Columns[j], map[string]bool{}
		for seed := range uint64(4) {
			for row := range 1000 {
				seen[c.Format(c.NewID(seed, row))] = true
			}
		}
		if got := c.Format(c.NewID(0, 0)); len(seen) != 4000 || !strings.HasPrefix(got, first) {
			t.Errorf("%s starts at %s, and four samples have %d values", c.Name, got, len(seen))
		}
	}
	keys := read(t, 40, 20, "customer_id:serial mail payee_id:other amount", true).Columns
	mailed, paid := map[[2]float64]bool{}, map[[2]float64]bool{}
	for row := range 1000 {
		mailed[[2]float64{keys[0].NewID(7, row), keys[1].NewID(7, row)}] = true
		paid[[2]float64{keys[0].NewID(7, row), keys[2].NewID(7, row)}] = true
	}
	if got := []any{len(mailed), len(paid) > 600}; !reflect.DeepEqual(got, []any{40, true}) {
		t.Errorf("40 customers have %d addresses, and pay in %d pairs", len(mailed), len(paid))
	}
}

func TestRareLevelsArePooledAndOthersKeepTheirPeopleInTraining(t *testing.T) {
	table := read(t, 200, 4, "name city:last amount", true)
	persons, before := table.Persons(), map[string][]int32{}
	for level, holders := range table.holders(1, persons) {
		before[table.Columns[1].Levels[level]] = holders
	}
	if pooled := table.Pool(); len(pooled) != 1 {
		t.Fatalf("pooled %v", pooled)
	}
	heldOut, err := table.HeldOut()
	if err != nil {
		t.Fatal(err)
	}
	for level, holders := range before {
		trained := len(slices.DeleteFunc(slices.Clone(holders), func(p int32) bool { return heldOut[p] }))
		if kept := slices.Contains(table.Columns[1].Levels, level); kept != (len(holders) >= Least) || kept && trained < Least {
			t.Errorf("%d have %s, of whom %d are trained on; kept: %v", len(holders), level, trained, kept)
		}
	}
	for i, person := range persons {
		if heldOut[i] != heldOut[person] || math.IsNaN(table.Values.At(i, 1)) {
			t.Fatalf("row %d is apart from its person, or has lost its level", i)
		}
	}
}

// Each doctor has dozens of patients, so by patients alone a doctor's salary would be common.
func TestASecondKindOfPeopleIsProtectedToo(t *testing.T) {
	real, doctor := map[string]bool{}, 0
	cells["doctor"] = func(_ int, _, row *rand.Rand) string { doctor++; return fmt.Sprintf("dr%d@clinic.org", doctor%23) }
	paid := 0
	cells["paid"] = func(int, *rand.Rand, *rand.Rand) string {
		paid++
		salary := fmt.Sprintf("%.2f", 9000+1000*math.Sin(float64(paid%23)))
		real[salary] = true
		return salary
	}
	table := read(t, 150, 5, "name born job doctor paid", true)
	table.Pool()
	copied := 0
	for i := range 750 {
		if real[table.Columns[4].Format(table.Values.At(i, 4))] {
			copied++
		}
	}
	if table.Columns[3].Kind != frame.Identifier || copied > 7 {
		t.Errorf("%d salaries are real; %s", copied, table.Notice(nil))
	}
}
