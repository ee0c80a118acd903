package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"
)

var offices = []string{"Europe/Paris", "America/Denver", "Asia/Tokyo"}

// tickets has office hours in three zones, a sentinel for open tickets, and a censored measurement.
func tickets() string {
	r, text := rand.New(rand.NewPCG(1, 2)), "a,b,c,d,e\n"
	for range 400 {
		office := offices[r.IntN(len(offices))]
		opened := time.Date(2023, 1, 1+r.IntN(700), 9, r.IntN(8*60), 0, 0, ok(time.LoadLocation(office)))
		status, closed, level := "open", "9999-12-31 23:59:59.9999999", "<0.5"
		if r.IntN(3) > 0 {
			status, closed = "done", time.Unix(1.75e9+r.Int64N(1e7), 0).UTC().Format("2006-01-02 15:04:05.0000000")
		}
		if r.IntN(5) > 0 {
			level = fmt.Sprintf("%.1f", 0.5+6*r.Float64())
		}
		text += strings.Join([]string{office, opened.Format(time.RFC3339), status, closed, level}, ",") + "\n"
	}
	return text
}

func TestZonesSentinelsAndCensoredValuesKeepTheirRows(t *testing.T) {
	t.Chdir(t.TempDir())
	ok(0, os.WriteFile("my.csv", []byte(tickets()), 0o666))
	expect(t, "-steps 1 -hidden 5 -data my.csv -out run", 0, "a decides the zone of b")
	rows, censored, places := ok(csv.NewReader(strings.NewReader(expect(t, "sample -n 2000 -seed 1 -where b>=2023-06-01 run", 0))).ReadAll())[1:], 0.0, map[string]*time.Location{}
	for _, office := range offices {
		places[office] = ok(time.LoadLocation(office))
	}
	for _, row := range rows {
		opened := ok(time.Parse(time.RFC3339, row[1])).In(places[row[0]])
		if opened.Format(time.RFC3339) != row[1] || opened.Hour() < 9 || opened.Hour() >= 17 || row[1] < "2023-06-01" {
			t.Fatalf("%q is not in its office's hours since June", row)
		}
		if (row[2] == "open") != (row[3] == "9999-12-31 23:59:59.9999999") || row[3] == "" || row[4] == "" {
			t.Fatalf("%q is no row of the table's", row)
		}
		if row[4] == "<0.5" {
			censored++
		}
	}
	if share := censored / float64(len(rows)); math.Abs(share-0.2) > 0.06 {
		t.Errorf("%.2f of the rows are censored, and 0.2 of the table's", share)
	}
}
