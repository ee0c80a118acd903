package main

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// orders is a table with every kind of column, and some rules.
func orders() string {
	r, text := rand.New(rand.NewPCG(5, 6)), "order_id,placed,shipped,town,zip,gift,weight,note\n"
	for i := range 400 {
		placed, town := time.Date(2024, 1, 1+r.IntN(300), 0, 0, 0, 0, time.UTC), r.IntN(3)
		weight := []string{"", fmt.Sprintf("%.2f", 1+r.ExpFloat64())}[min(1, town)]
		text += fmt.Sprintf("A%04d,%s,%s,%s,%s,%t,%s,secret %d here\n", i, placed.Format("02/01/2006"), placed.AddDate(0, 0, r.IntN(9)).Format("02/01/2006"),
			[]string{"=Köln", "東京", `"Paris, TX"`}[town], []string{"01067", "10115", "75460"}[town], r.IntN(5) == 0, weight, i)
	}
	return text
}

func TestAllColumnsGivesRowsThatTheTableCouldHold(t *testing.T) {
	t.Chdir(t.TempDir())
	ok(0, os.WriteFile("orders.csv", []byte(orders()), 0o666))
	expect(t, "-data orders.csv -steps 4 -out run", 0,
		"dates: placed (like 14/11/2023)", "left out (free text", "zip decides town", "placed ≤ shipped")
	rows := readCSV("run", "samples.csv")
	for i, row := range rows[1:] {
		placed, shipped := ok(time.Parse("02/01/2006", row[1])), ok(time.Parse("02/01/2006", row[2]))
		known := slices.Contains([]string{"'=Köln01067", "東京10115", "Paris, TX75460"}, row[3]+row[4])
		if row[0] != fmt.Sprintf("A%04d", 401+i) || shipped.Before(placed) || !known || len(row) != 7 || (row[6] == "") != (row[4] == "01067") {
			t.Fatalf("row %d is %q", i+1, row)
		}
	}
	if file := string(read("run", "model.safetensors")); strings.Contains(file, "secret") || strings.Contains(file, "A0007") {
		t.Error("the checkpoint holds free text or identifiers")
	}
	if expect(t, "sample -seed 0 run", 0) != string(read("run", "samples.csv")) {
		t.Error("the checkpoint gives other samples than the run's file")
	}
	expect(t, "inspect run", 0, `"town": category`, "zip decides town")

	chosen := ok(csv.NewReader(strings.NewReader(expect(t, "sample -n 700 -where gift=true -where town==Köln -where weight= run", 0))).ReadAll())
	if len(chosen) != 701 || slices.ContainsFunc(chosen[1:], func(row []string) bool { return row[5] != "true" || row[4] != "01067" }) {
		t.Errorf("-where gave %d lines, such as %q", len(chosen), chosen[1])
	}
	for conditions, want := range map[string]string{
		"town=Rome": "choose among", "city=Rome": `no column "city"`, "order_id=A0001": "identifiers", "gift": "not NAME=VALUE", "placed=May": "such as 14/11/2023",
		"zip=99999": "has zip=99999;", "zip=01067 -where town=東京": "at once",
	} {
		if out := expect(t, "sample run -where "+conditions, 2, want); out != "" {
			t.Errorf("%s printed %.50q", conditions, out)
		}
	}
	expect(t, "-resume run -kind zip=skip", 2, "contradicts the run")
	expect(t, "-data orders.csv -kind zip=text", 2, "KIND is one of")
}
